name: Publish

on:
  release:
    types: [published]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Make the README's links absolute, for pages outside the repository
        run: |
          base="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          sed -E -i \
            -e "s#\]\((docs/images/)#]($base/raw/$GITHUB_SHA/\1#g" \
            -e "s#\]\((docs/|LICENSE|CITATION)#]($base/blob/$GITHUB_SHA/\1#g" README.md
      - run: pip install build twine && python -m build && twine check --strict dist/*
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist

  publish:
    needs: [test, build]
    runs-on: ubuntu-latest
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
