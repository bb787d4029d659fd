permissions:
  contents: read
  id-token: write
