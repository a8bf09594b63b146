repo:
  namespace: starfmm
  api: v2.2
