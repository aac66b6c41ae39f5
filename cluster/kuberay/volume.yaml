# Holds the run folders. It is a file of its own, so that deleting the job leaves it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sdfl-runs
spec:
  accessModes: [ReadWriteOnce] # only the head writes
  resources:
    requests:
      storage: 5Gi
