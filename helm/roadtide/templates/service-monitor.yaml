{{- if .Values.monitoring.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "roadtide.fullname" . }}
  labels: {{- merge (dict) .Values.monitoring.labels (include "roadtide.labels" . | fromYaml) | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "roadtide.selector" . | nindent 6 }}
      app.kubernetes.io/component: metrics
  endpoints:
    - {port: ingest-metrics, path: /metrics, interval: {{ .Values.monitoring.interval }}}
    - {port: serve-metrics, path: /metrics, interval: {{ .Values.monitoring.interval }}}
{{- end }}
