{{- if and .Values.monitoring.enabled .Values.monitoring.alerts.enabled }}
{{- $limits := .Values.monitoring.alerts }}
{{- $ours := printf "{namespace=%q, service=\"%s-pods\"}" .Release.Namespace (include "roadtide.fullname" .) }}
{{- $pod := "{{ $labels.pod }}" }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "roadtide.fullname" . }}
  labels: {{- merge (dict) .Values.monitoring.labels (include "roadtide.labels" . | fromYaml) | toYaml | nindent 4 }}
spec:
  groups:
    - name: roadtide
      rules:
        - alert: RoadtideLagging
          expr: min_over_time(roadtide_lag_records{{ $ours }}[5m]) > {{ int64 $limits.lagRecords }}
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: The ingest of {{ $pod }} cannot keep up with the updates.
        # Both containers report the next two, so they are still there when ingest is not.
        - alert: RoadtideSnapshotOld
          expr: max by (namespace, pod) (roadtide_snapshot_age_seconds{{ $ours }}) > {{ int64 $limits.snapshotAgeSeconds }}
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: The snapshot of {{ $pod }} is old. The feed has stopped, or Kafka is out of reach.
        - alert: RoadtideIngestSilent
          expr: max by (namespace, pod) (roadtide_heartbeat_age_seconds{{ $ours }}) > {{ int64 $limits.heartbeatAgeSeconds }}
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: The ingest of {{ $pod }} is dead or stuck.
        - alert: RoadtideNotServing
          expr: roadtide_workers_in_group{{ $ours }} == 0
          for: {{ int64 .Values.ingest.startupSeconds }}s
          labels: {severity: critical}
          annotations:
            summary: No worker of {{ $pod }} takes queries.
        - alert: RoadtideCheckpointsFailing
          expr: increase(roadtide_checkpoint_failures_total{{ $ours }}[10m]) > 0
          labels: {severity: warning}
          annotations:
            summary: The ingest of {{ $pod }} cannot write its checkpoints.
        - alert: RoadtideQueriesQueued
          expr: histogram_quantile(0.99, sum by (namespace, le) (rate(roadtide_query_queued_seconds_bucket{{ $ours }}[5m]))) > {{ $limits.queuedSeconds }}
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Requests wait on the query topic. Add pods or workers.
{{- end }}
