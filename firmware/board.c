#include "firmware/board.h"

/* The linker script places these. */
extern uint32_t zeroed_start[], zeroed_end[], stack_top[];
extern volatile uint32_t timer0[], rng[], nvmc[], system_control[];

/* Registers, by their byte offsets. */
enum {
    TASK_START = 0x000 / 4,
    TASK_STOP = 0x004 / 4,
    CONFIG = 0x504 / 4,
    TIMER_CAPTURE = 0x040 / 4,
    TIMER_WIDTH = 0x508 / 4,
    TIMER_PRESCALER = 0x510 / 4,
    TIMER_CAPTURED = 0x540 / 4,
    RNG_READY = 0x100 / 4,
    RNG_VALUE = 0x508 / 4,
    NVMC_READY = 0x400 / 4,
    NVMC_ERASE_PAGE = 0x508 / 4,
    SYSTEM_RESET_CONTROL = 0x00C / 4,
};

enum {
    TIMER_32_BITS = 3,
    RNG_REMOVE_BIAS = 1,
    FLASH_READ_ONLY = 0,
    FLASH_WRITABLE = 1,
    FLASH_ERASABLE = 2,
    RESET_REQUEST = 0x05FA0004,
    STACK_PAINT = 0x5AC35AC3,
};

void board_reset(void);

static void on_fault(void)
{
    for (;;)
        continue;
}

static const struct {
    const void *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, board_reset, on_fault, on_fault};

void board_reset(void)
{
    volatile uint32_t *stack_pointer;
    __asm__("mov %0, sp" : "=r"(stack_pointer));
    for (volatile uint32_t *word = zeroed_start; word < stack_pointer; word++)
        *word = word < zeroed_end ? 0 : STACK_PAINT;
    timer0[TIMER_WIDTH] = TIMER_32_BITS;
    timer0[TIMER_PRESCALER] = 0;
    timer0[TASK_START] = 1;
    rng[CONFIG] = RNG_REMOVE_BIAS;
    firmware_main();
}

void board_restart(void)
{
    system_control[SYSTEM_RESET_CONTROL] = RESET_REQUEST;
    on_fault();
}

uint32_t board_ticks(void)
{
    timer0[TIMER_CAPTURE] = 1;
    return timer0[TIMER_CAPTURED];
}

uint8_t board_random(void)
{
    rng[RNG_READY] = 0;
    rng[TASK_START] = 1;
    while (!rng[RNG_READY])
        continue;
    rng[TASK_STOP] = 1;
    return (uint8_t)rng[RNG_VALUE];
}

size_t board_stack_bytes(void)
{
    const volatile uint32_t *word = zeroed_end;
    while (*word == STACK_PAINT)
        word++;
    return (uintptr_t)stack_top - (uintptr_t)word;
}

static void change_flash(uint32_t mode, volatile uint32_t *target, uint32_t value)
{
    nvmc[CONFIG] = mode;
    *target = value;
    while (!nvmc[NVMC_READY])
        continue;
    nvmc[CONFIG] = FLASH_READ_ONLY;
}

void board_erase_page(const volatile void *page)
{
    change_flash(FLASH_ERASABLE, &nvmc[NVMC_ERASE_PAGE], (uint32_t)(uintptr_t)page);
}

void board_write_flash(volatile uint32_t *erased, uint32_t word)
{
    change_flash(FLASH_WRITABLE, erased, word);
}

void *memset(void *target, int value, size_t size)
{
    while (size--)
        ((uint8_t *)target)[size] = (uint8_t)value;
    return target;
}

void *memcpy(void *target, const void *source, size_t size)
{
    while (size--)
        ((uint8_t *)target)[size] = ((const uint8_t *)source)[size];
    return target;
}
