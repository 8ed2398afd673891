# The hooks use the active environment, so they agree with .ci/run and download nothing.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: reference
        name: generate docs/reference
        entry: python docs/make_reference.py
        language: system
        files: ^(factormodel|crypto|mappings|reports|docs/generator)/.*\.py$
        pass_filenames: false
