#include "auth/backend/tickets.h"

#include <time.h>

double gen2_monotonic_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

uint64_t gen2_tickets_issue(gen2_tickets *tickets, gen2_ticket ticket, uint64_t random)
{
    size_t slot = tickets->issued++ % GEN2_MAX_TICKETS;
    ticket.number = random - random % GEN2_MAX_TICKETS + slot;
    ticket.issued_s = gen2_monotonic_s();
    tickets->slots[slot] = ticket;
    return ticket.number;
}

bool gen2_tickets_redeem(gen2_tickets *tickets, uint64_t number, const gen2_suite *suite,
                         gen2_ticket *ticket)
{
    gen2_ticket *slot = &tickets->slots[number % GEN2_MAX_TICKETS];
    if (slot->suite != suite || slot->number != number)
        return false;
    *ticket = *slot;
    slot->suite = NULL;
    return gen2_monotonic_s() - ticket->issued_s <= tickets->life_s;
}
