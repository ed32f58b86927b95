title: Audit log export changed
id: 2fabaad4-725b-4937-a65d-89beaf11f352
name: audit_export_changed
description: An export of the audit log was changed or deleted, which can cut the trail or send it elsewhere.
level: high
tags: [attack.t1562.008, attack.t1685.002]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - update_audit_log_export
      - delete_audit_log_export
  condition: selection
falsepositives:
  - A move to another SIEM or bucket
  - Rotation of the export's credentials
alert:
  routine: false
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that the export still exists, points where it should, and is delivering.
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: an export is redirected
      match: true
      event: { action: update_audit_log_export }
    - name: an export is deleted
      match: true
      event: { action: delete_audit_log_export }
    - name: an export is added
      match: false
      event: { action: create_audit_log_export }
