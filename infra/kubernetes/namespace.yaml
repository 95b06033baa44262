apiVersion: v1
kind: Namespace
metadata:
  name: tideatlas
  labels:
    pod-security.kubernetes.io/enforce: restricted
