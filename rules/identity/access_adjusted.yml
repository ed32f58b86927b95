title: Group or service user adjusted
id: 24742fe6-9978-4419-ac68-c4468fe03238
name: access_adjusted
description: >-
  A directory group changed, a service user was edited or lost a right, or a request for a token was approved.
level: low
tags: [attack.t1098]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_idp_group
      - update_idp_group
      - delete_idp_group
      - update_service_user
      - remove_service_user_role
      - disable_service_user_for_automations
      - approve_pat_request
  condition: selection
falsepositives:
  - The directory sync, or everyday administration
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that the change was asked for.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a group is deleted
      match: true
      event: { action: delete_idp_group }
    - name: a profile is updated
      match: false
      event: { action: update_scim_user }
