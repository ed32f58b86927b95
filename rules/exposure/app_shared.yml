title: App or artifact shared
id: 8f6776c2-3784-4b7d-a51a-b8fc0b227b26
name: app_shared
description: An app, a preview or an artifact was deployed, shared or published, so that more people can reach it.
level: low
tags: [attack.t1567]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - deploy_app
      - share_app
      - share_org_apps
      - share_preview
      - publish_artifact_version
  condition: selection
falsepositives:
  - Showing work to a colleague or a customer
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check who can open it, and that it holds no internal data.
    - If it should not be reachable, stop or unpublish it in Devin.
  tests:
    - name: an app is deployed
      match: true
      event: { action: deploy_app }
    - name: an artifact is withdrawn
      match: false
      event: { action: unpublish_artifact }
