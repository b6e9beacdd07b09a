#include "firmware/front_end.h"

/* From Arm's semihosting specification. */
enum {
    SYS_OPEN = 0x01,
    SYS_WRITE = 0x05,
    SYS_READ = 0x06,
    SYS_EXIT = 0x18,
    MODE_READ = 1,
    MODE_WRITE = 5,
    APPLICATION_EXIT = 0x20026,
};

static uintptr_t input, output;

static uintptr_t call_host(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uintptr_t open_console(uintptr_t mode)
{
    static const char name[] = ":tt";
    const uintptr_t arguments[] = {(uintptr_t)name, mode, sizeof name - 1};
    return call_host(SYS_OPEN, (uintptr_t)arguments);
}

void front_end_open(void)
{
    input = open_console(MODE_READ);
    output = open_console(MODE_WRITE);
}

static void transfer(uintptr_t operation, uintptr_t handle, const void *bytes, size_t size)
{
    for (size_t left = size; left;) {
        const uintptr_t arguments[] = {handle, (uintptr_t)bytes + size - left, left};
        size_t still_left = call_host(operation, (uintptr_t)arguments);
        if (still_left >= left)
            call_host(SYS_EXIT, APPLICATION_EXIT);
        left = still_left;
    }
}

front_end_request front_end_receive(gen2_bits *bits)
{
    front_end_request request = {0};
    transfer(SYS_READ, input, &request, sizeof request);
    if (request.bit_count > GEN2_MAX_BITS)
        call_host(SYS_EXIT, 0);
    bits->length = (uint16_t)request.bit_count;
    transfer(SYS_READ, input, bits->bytes, (request.bit_count + 7) / 8);
    return request;
}

void front_end_send(const front_end_report *report, const gen2_bits *bits)
{
    transfer(SYS_WRITE, output, report, sizeof *report);
    transfer(SYS_WRITE, output, bits->bytes, (report->bit_count + 7) / 8);
}
