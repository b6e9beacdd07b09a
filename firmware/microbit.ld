MEMORY {
    CODE (rx) : ORIGIN = 0, LENGTH = 254K
    STORE (r) : ORIGIN = 254K, LENGTH = 2K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}

ENTRY(board_reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > CODE
    .data : { *(.data*) } > RAM
    .bss : ALIGN(4) { zeroed_start = .; *(.bss*) . = ALIGN(4); zeroed_end = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}

ASSERT(SIZEOF(.data) == 0, "start-up only zeroes RAM, so no variable may start as anything else")

stack_top = ORIGIN(RAM) + LENGTH(RAM);
store_pages = ORIGIN(STORE);

/* The peripherals, each as an array of 32-bit registers. */
timer0 = 0x40008000;
rng = 0x4000D000;
nvmc = 0x4001E000;
system_control = 0xE000ED00;
