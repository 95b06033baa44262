# Dask runs any code that reaches its ports. Without a network plugin that enforces these
# policies, every pod in the cluster can reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nothing-comes-in
  namespace: tideatlas
spec:
  podSelector: {}
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dask-to-dask
  namespace: tideatlas
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: tideatlas }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: tideatlas }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: to-the-scheduler
  namespace: tideatlas
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: tideatlas, dask.org/component: scheduler }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: flow-run }
      ports:
        - port: 8786
    # The operator asks the scheduler which workers to retire.
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
          podSelector:
            matchLabels: { app.kubernetes.io/name: dask-kubernetes-operator }
      ports:
        - port: 8786
        - port: 8787
