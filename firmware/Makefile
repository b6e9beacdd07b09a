# Builds tag firmware for the BBC micro:bit (nRF51822, Cortex-M0): one image for each suite.
ROOT := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)
OUT ?= $(ROOT)/build/firmware
SUITES := plain paper ascon aes

CC := arm-none-eabi-gcc
CFLAGS := -mcpu=cortex-m0 -mthumb -std=c11 -Os -ffreestanding -nostdlib -Wall -Wextra -Werror \
	-ffunction-sections -fdata-sections -fcallgraph-info=su -MMD -DGEN2_MAX_USER_WORDS=32 \
	-I$(ROOT) $(foreach layer,util phy mac auth,-I$(ROOT)/$(layer)/include)

CORE := util/bits phy/crc mac/codec/command mac/codec/reply \
	$(patsubst $(ROOT)/%.c,%,$(wildcard $(ROOT)/mac/tag/*.c)) \
	$(addprefix firmware/,board front_end meter store)
paper := $(addprefix auth/suites/paper/,prng protocol session tag_side)
ascon := $(addprefix auth/suites/ascon/,aead protocol session tag_side)
aes := auth/suites/aes/tag_side firmware/aes128

all: $(SUITES:%=$(OUT)/%.elf)

.SECONDARY:
.SECONDEXPANSION:
$(OUT)/%.elf: $(OUT)/main-%.o $$(addprefix $(OUT)/,$$(addsuffix .o,$(CORE) $$($$*))) \
		$(ROOT)/firmware/microbit.ld
	$(CC) $(CFLAGS) -T $(ROOT)/firmware/microbit.ld -Wl,--gc-sections $(filter %.o,$^) -lgcc -o $@

$(OUT)/main-%.o: $(ROOT)/firmware/main.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(if $($*),-DSUITE=gen2_$*_tag_suite) -c $< -o $@

$(OUT)/%.o: $(ROOT)/%.c
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -c $< -o $@

$(OUT)/%.d: ;
-include $(shell find $(OUT) -name '*.d' 2>/dev/null)
