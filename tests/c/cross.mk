# Runs the C tests with Clang, on aarch64 under qemu-user, and as Windows programs under Wine.
# `make cross` calls this from the top folder. It needs Debian or Ubuntu on x86-64.
PACKAGES := clang lld qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross \
    gcc-mingw-w64-x86-64-win32 wine wine64
PYTHON := .venv/bin/python
OUT := build/cross
SOURCES := $(shell find csrc -name '*.c')
TESTS := $(shell find tests/c -name 'test_*.c')
HEADERS := $(shell find csrc tests/c -name '*.h')
FLAGS := -std=c11 -O3 -fno-math-errno -ffp-contract=fast -Wall -Wextra -Werror -I csrc -I tests/c \
    -isystem $(shell $(PYTHON) -c 'import numpy; print(numpy.get_include())')

PLATFORMS := clang aarch64 windows
clang.cc := clang
aarch64.cc := aarch64-linux-gnu-gcc
aarch64.link := -static
aarch64.run := qemu-aarch64
windows.cc := clang --target=x86_64-w64-windows-gnu
windows.link := -fuse-ld=lld -L $(wildcard /usr/lib/gcc/x86_64-w64-mingw32/*-win32)
# Wine's folder links to the whole disk, which setuptools would search if it were in here.
windows.run := WINEPREFIX="$(HOME)/.cache/pyblsm-wine" WINEDEBUG=-all wine

.PHONY: all packages $(PLATFORMS)
.SECONDARY:

all: $(PLATFORMS)

packages:
	@dpkg --status $(PACKAGES) > /dev/null 2>&1 || { \
	    as_root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	    $$as_root apt-get update -qq && \
	    $$as_root apt-get install -y -qq --no-install-recommends $(PACKAGES); }

$(OUT)/tables: pyblsm/_softmax/engines/ep/tables.py
	@mkdir -p $(@D) "$(HOME)/.cache"
	@$(PYTHON) -c 'from pyblsm._softmax.engines.ep.tables import tables; tables().tofile("$@")'

define platform
$(OUT)/$1/%.o: %.c $(HEADERS)
	@mkdir -p $$(@D)
	@$($1.cc) $(FLAGS) -c $$< -o $$@

$(OUT)/$1/%.exe: $(OUT)/$1/%.o $(SOURCES:%.c=$(OUT)/$1/%.o)
	@$($1.cc) $($1.link) $$^ -lm -o $$@

$1: $(TESTS:%.c=$(OUT)/$1/%.exe) | $(OUT)/tables
	@for program in $$^; do $($1.run) $$$$program $(OUT)/tables || { echo "$$$$program failed"; exit 1; }; done
	@echo "$1: $(words $(TESTS)) programs passed"
endef
$(foreach each,$(PLATFORMS),$(eval $(call platform,$(each))))
