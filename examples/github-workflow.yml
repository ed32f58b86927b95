# Checks each pull request to the repository that holds your devin-alerts.yaml.
# Copy it to .github/workflows/devin-alerts.yml, and edit the lines marked YOURS. Commit package.json and its lock file.
name: Devin alerts

on: pull_request

permissions:
  contents: read

jobs:
  # This needs no AWS and no key. Make it a required check, and give the config a CODEOWNERS entry:
  # a pull request can edit the scenarios too.
  rules:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm ci
      - run: npx --no-install devin-alerts rules check --strict
      - run: npx --no-install devin-alerts rules test

  # This compares the pull request with what is deployed. It is skipped until the repository has the variable
  # DEVIN_ALERTS_READER_ROLE: the ARN of a role that trusts GitHub's OIDC provider for this repository, and has the
  # policy in the stack's ReaderPolicyArn output. Whoever can push a branch can then read the archive, prompts included.
  backtest:
    if: vars.DEVIN_ALERTS_READER_ROLE != '' && github.event.pull_request.head.repo.full_name == github.repository
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    env:
      DEVIN_ALERTS_STACK: DevinAuditAlerts # YOURS
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - run: npm ci
      - uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.DEVIN_ALERTS_READER_ROLE }}
          aws-region: us-east-1 # YOURS
      # YOURS: the most pages that on-call should get in 30 days.
      - run: npx --no-install devin-alerts backtest devin-alerts.yaml --since 30d --max-pages 20
