/* The parts of the nRF51822 that a tag needs. */
#ifndef GEN2_FIRMWARE_BOARD_H
#define GEN2_FIRMWARE_BOARD_H

#include <gen2/base.h>

#define BOARD_PAGE_BYTES 1024

/* Runs once RAM is zeroed, and never returns. */
void firmware_main(void);

/* Loses RAM and keeps flash, as a power cut does. */
void board_restart(void);
/* A count of the 16 MHz clock. */
uint32_t board_ticks(void);
/* From the hardware's noise source. */
uint8_t board_random(void);
/* The most that has been in use since the start. */
size_t board_stack_bytes(void);

void board_erase_page(const volatile void *page);
void board_write_flash(volatile uint32_t *erased, uint32_t word);

/* The compiler calls these two for structs, and there is no C library. */
void *memset(void *target, int value, size_t size);
void *memcpy(void *target, const void *source, size_t size);

#endif
