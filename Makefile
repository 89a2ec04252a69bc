# Each target installs what it needs into VENV, which is made from PYTHON if it is missing.
PYTHON ?= python3
VENV ?= .venv
PREPARE = $(PYTHON) scripts/prepare.py "$(VENV)"

.PHONY: demo test bench stress

demo:
	@$(PREPARE)
	"$(VENV)/bin/compdoe" "~ x + I(x^2)" --factor x=-1:1 --criteria DE

# STEPS names some of the checks, as in: make test STEPS="lint pytest"
test:
	@$(PREPARE) --dev --r
	@"$(VENV)/bin/python" scripts/check.py $(STEPS)

# ARGS names some of the parts, as in: make bench ARGS="paper region"
bench:
	@$(PREPARE) --dev
	"$(VENV)/bin/python" benchmarks/run.py $(ARGS)

# ARGS may give a part, a count and a first seed, as in: make stress ARGS="regions 1 17"
stress:
	@$(PREPARE) --dev
	"$(VENV)/bin/python" benchmarks/stress.py $(ARGS)
