# Lets you copy the run folders out, once the job's cluster is gone:
#
#     kubectl apply -f results.yaml && kubectl wait --for=condition=Ready pod/sdfl-results
#     kubectl cp sdfl-results:/runs runs && kubectl delete -f results.yaml
apiVersion: v1
kind: Pod
metadata:
  name: sdfl-results
spec:
  restartPolicy: Never
  containers:
    - name: results
      image: busybox:1.36
      command: [sleep, "3600"]
      volumeMounts:
        - { name: runs, mountPath: /runs, readOnly: true }
  volumes:
    - name: runs
      persistentVolumeClaim: { claimName: sdfl-runs }
