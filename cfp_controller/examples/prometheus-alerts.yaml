# Prometheus alert rules for a CFP controller, which is to be scraped under the job name "cfp".
# "critical" means that traffic is lost, or that nobody would notice or mend a loss: page on it.
groups:
  - name: cfp-traffic
    rules:
      - alert: CfpLightpathsLost
        expr: cfp_lightpaths{state="lost"} > 0
        # Agents report one by one, so a single scrape can catch a lightpath in the middle of its switch.
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Lightpaths lost: {{ $value }}"
          action: "`cfp status` names them, with the reason."
      - alert: CfpLightpathsPresumedLost
        expr: cfp_lightpaths_presumed_lost > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Lightpaths that are dark unless a silent agent has switched: {{ $value }}"
          action: "`cfp status` lists them as unknown, and names the agent. Restart it, or repair the link."
      - alert: CfpLightpathsUnknown
        expr: cfp_lightpaths{state="unknown"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Lightpaths in an unknown state: {{ $value }}"
          action: "An agent that could tell is unreachable or out of sync."
      - alert: CfpLightpathsExposed
        expr: cfp_lightpaths_exposed > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Lightpaths that one more failure could lose: {{ $value }}"
          action: "If the repair will take long, try `cfp reprotect --dry-run`."
      - alert: CfpLinkDown
        expr: cfp_link_up == 0 unless cfp_link_maintenance == 1
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} is down"
          action: "Have the fibre repaired."
      - alert: CfpLinkNotReverted
        expr: cfp_link_switched == 1 and cfp_link_up == 1 unless cfp_link_maintenance == 1
        # Well above wait_to_restore_s, which is five minutes by default.
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} is repaired, and its traffic is still on protection"
          action: "Run `cfp revert`."
      - alert: CfpLinkKeptOff
        expr: cfp_link_kept_off == 1
        # Long enough for a repaired link to revert first, as a re-protection demands.
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Link {{ $labels.link }} is in service again, and the plan still keeps off it"
          action: "Run `cfp reprotect`."

  - name: cfp-agents
    rules:
      - alert: CfpAgentUnreachable
        expr: cfp_agent_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The agent of node {{ $labels.node }} does not answer"
          action: "If it has stopped, its node will not switch at the next cut. Start it."
      - alert: CfpAgentOutOfSync
        expr: cfp_agent_in_sync == 0 and cfp_agent_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The agent of node {{ $labels.node }} does not hold the plan in force"
          action: "`cfp events` tells why the controller has not mended it."
      - alert: CfpAgentFault
        expr: cfp_agent_fault == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The device or the disk of node {{ $labels.node }} fails"
          action: "`cfp status` gives the fault."

  - name: cfp-controller
    rules:
      - alert: CfpControllerDown
        # While a controller on etcd is scraped, the rules of cfp-standby tell what the loss of another means.
        expr: (up{job="cfp"} == 0 unless on (job) cfp_etcd_fault) or absent(up{job="cfp"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The controller is not scraped, so no other CFP alert can fire"
          action: "Start it, or check the scrape job. The agents protect traffic meanwhile."
      - alert: CfpControllerFenced
        expr: cfp_fenced == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agents obey another controller"
          action: "Stop one of the two."
      - alert: CfpControllerBehind
        expr: cfp_behind == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agents hold a later deployment than the controller's database"
          action: "Run `cfp adopt`. Until then the controller changes and reverts nothing."
      - alert: CfpStorageFault
        expr: cfp_storage_fault == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The controller cannot write its database"
          action: "Free some disk space before stopping it: what is unsaved is only in memory."
      - alert: CfpCertificateExpiring
        expr: cfp_certificate_expiry_seconds < 30 * 86400 >= 3 * 86400
        labels: {severity: warning}
        annotations:
          summary: &expiry "The {{ $labels.certificate }} certificate{{ with $labels.node }} of node {{ . }}{{ end }} has {{ $value | humanizeDuration }} left"
          action: &renew "Issue a new one, and restart its service."
      - alert: CfpCertificateExpiring
        expr: cfp_certificate_expiry_seconds < 3 * 86400
        labels: {severity: critical}
        annotations:
          summary: *expiry
          action: *renew

  - name: cfp-standby
    rules:
      - alert: CfpNoActiveController
        expr: max by (job) (cfp_active) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No controller is active, so nothing reverts and no order is taken"
          action: "`cfp status` gives the cause. Most often etcd has no quorum. The agents protect traffic meanwhile."
      - alert: CfpNoStandby
        expr: cfp_standbys == 0 and cfp_active == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No standby is left to take over from {{ $labels.instance }}"
          action: "Start `cfp controller` on another machine, or read the log of the one that runs there."
      - alert: CfpEtcdFault
        expr: cfp_etcd_fault == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The controller {{ $labels.instance }} cannot use etcd"
          action: "Its log gives the cause."
