title: A removed member had made a credential
id: 820a03b8-5cbf-4c48-9a88-e20907854871
name: leaver_had_credential
description: A removal, by a person or the directory, of someone who had made a credential that was never revoked.
level: informational
logsource: { product: devin, service: audit }
detection:
  removed:
    action: [delete_member, delete_scim_user, purge_provider_sync_human_access]
  deactivated:
    action: update_scim_user
    active: false
  nobody:
    $member: null
  condition: (removed or deactivated) and not nobody
alert:
  building-block: true
  left-behind: true
  tests:
    - name: the directory deactivates the maker of a token
      match: true
      events:
        - { action: create_pat, user_id: user_789 }
        - { action: update_scim_user, target_user_id: user_789, active: false, after: 200d }
    - name: the directory updates their profile
      match: false
      events:
        - { action: create_pat, user_id: user_789 }
        - { action: update_scim_user, target_user_id: user_789, active: true, after: 200d }
