title: Member added
id: 2f045ae5-3ca0-485a-aeab-78c6ef511b80
name: member_added
description: Someone joined an organization, the enterprise or a directory group. A planted account begins this way.
level: low
tags: [attack.t1136.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - add_member
      - add_enterprise_member
      - approve_join_request
      - automatic_join_event
      - create_scim_user
      - add_idp_group_member
  condition: selection
falsepositives:
  - Ordinary onboarding
alert:
  summary: '{actor|Someone} {$did}[ as {$role}][ in {org_id}]'
  next-steps:
    - Check that {$member|the new member} works for you and needs this access.
    - "See what else {actor} did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: added to an organization
      match: true
      event: { action: add_member, target_user_id: user_789, roles: [org_member] }
    - name: added to the enterprise
      match: true
      event: { action: add_enterprise_member }
    - name: someone only asks to join
      match: false
      event: { action: create_join_request }
    - name: a request to join is approved
      match: true
      event: { action: approve_join_request }
