title: Member removed
id: 716138f5-5136-4b26-a480-02367afe6103
name: member_removed
description: >-
  Someone was removed from an organization or from the enterprise. An intruder does this to lock out those who could
  respond.
level: medium
tags: [attack.t1531]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: delete_member
  condition: selection
falsepositives:
  - Ordinary offboarding
  - A move from one organization to another
alert:
  routine: service-users
  summary: '{actor|Someone} removed {$member|a member}[ from {org_id}]'
  next-steps:
    - Check that {$member|the member} is leaving or changing teams. If not, restore their access.
    - "See what else {actor} did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a member is removed
      match: true
      event: { action: delete_member, target_user_id: user_789 }
    - name: no data at all
      match: true
      event: { action: delete_member }
    - name: a group loses its access
      match: false
      event: { action: delete_group_membership }
