global:
  scrape_interval: 15s
rule_files:
  - alerts/*.rules.yml
scrape_configs:
  - job_name: prometheus
    static_configs:
      - targets: [localhost:9090]
  - job_name: promcast
    honor_labels: true # a forecast keeps the job and instance of its source series
    static_configs:
      - targets: [promcast:9977]
