title: Organization deleted
id: 74108539-f251-4d6f-ad8b-714cf8121be3
name: org_deleted
description: An organization was deleted, by sabotage or by a wrong click.
level: high
tags: [attack.t1485]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: delete_org
  condition: selection
falsepositives:
  - Removal of a trial or retired organization
alert:
  routine: false
  summary: '{actor|Someone} deleted an organization[ named {org_name}][ ({org_id})]'
  next-steps:
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they meant to.
    - If not, suspend the account and ask Devin's support at once what can be restored.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: an organization is deleted
      match: true
      event: { action: delete_org, org_name: Payments }
    - name: an organization is updated
      match: false
      event: { action: update_org }
