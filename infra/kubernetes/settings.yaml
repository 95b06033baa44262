# Nothing here is secret. docs/deploying.md says how to make the Secrets `prefect` and `s3`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: settings
  namespace: tideatlas
data:
  PREFECT_API_URL: http://prefect-server.prefect.svc.cluster.local:4200/api
  # Add AWS_ENDPOINT_URL for a server other than Amazon's.
  AWS_DEFAULT_REGION: us-east-1
