apiVersion: v1
kind: Service
metadata:
  name: {{ include "roadtide.fullname" . }}
  labels: {{- include "roadtide.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "roadtide.selector" . | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
---
# Names each pod, ready or not, and keeps the metrics off a Service that may be public.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "roadtide.fullname" . }}-pods
  labels:
    {{- include "roadtide.labels" . | nindent 4 }}
    app.kubernetes.io/component: metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "roadtide.selector" . | nindent 4 }}
  ports:
    - {name: ingest-metrics, port: 9100, targetPort: ingest-metrics}
    - {name: serve-metrics, port: 9101, targetPort: serve-metrics}
