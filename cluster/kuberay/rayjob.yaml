# Starts a Ray cluster, runs one command on it, and removes it. Needs KubeRay 1.6 or later.
#
#     kubectl apply -f volume.yaml -f rayjob.yaml
#
# To resume, delete the RayJob and apply it again.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: sdfl
spec:
  # EDIT: your command, such as `python optimize.py`. Its run folder must be under runs/.
  entrypoint: sdfl-dist run study.toml --run-dir runs/first
  backoffLimit: 2 # each retry gets a new cluster and resumes
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token # KubeRay makes the token, and hands it to the pods as a Secret
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0" # no calls on the head, whose loss would end the attempt
      template:
        spec:
          securityContext:
            fsGroup: 1000 # lets the image's user write to the volume
          containers:
            - name: head
              # EDIT: the image that you built from the Dockerfile.
              image: &image registry.example.com/my-study:1
              resources:
                requests: { cpu: "1", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: runs, mountPath: /study/runs }
          volumes:
            - name: runs
              persistentVolumeClaim: { claimName: sdfl-runs }
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 1
        # EDIT: the most worker pods at once.
        maxReplicas: 10
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  # EDIT: the size of a worker pod. Ray offers this many CPUs to calls.
                  limits: &size { cpu: "4", memory: 8Gi }
                  requests: *size
