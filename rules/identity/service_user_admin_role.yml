title: Administrator role for a service user
id: 6669cefa-5bff-4894-b092-ab24cfa9f6c7
name: service_user_admin_role
description: A service user was created with, or given, a role whose name holds admin or owner.
level: informational
logsource: { product: devin, service: audit }
detection:
  selection:
    action: [create_service_user, assign_service_user_role]
    $role|contains: [admin, owner]
  condition: selection
alert:
  building-block: true
  tests:
    - name: an enterprise administrator
      match: true
      event: { action: assign_service_user_role, roles: [enterprise_admin] }
    - name: a plain member
      match: false
      event: { action: assign_service_user_role, roles: [org_member] }
