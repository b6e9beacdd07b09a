/* The challenges that a back end has issued and not yet seen answered. They are kept in memory
 * only: after a restart, readers just start again. */
#ifndef GEN2_AUTH_BACKEND_TICKETS_H
#define GEN2_AUTH_BACKEND_TICKETS_H

#include <gen2/suite.h>

/* Past this many, the oldest expires. */
#define GEN2_MAX_TICKETS 4096

typedef struct gen2_ticket {
    uint64_t number;
    const gen2_suite *suite;
    uint64_t updates; /* the fleet's, when it was issued */
    double issued_s;
    gen2_bits challenge;
} gen2_ticket;

typedef struct gen2_tickets {
    double life_s;
    size_t issued;
    gen2_ticket slots[GEN2_MAX_TICKETS];
} gen2_tickets;

double gen2_monotonic_s(void);

/* Returns the ticket's number, which the random value keeps other readers from guessing. */
uint64_t gen2_tickets_issue(gen2_tickets *tickets, gen2_ticket ticket, uint64_t random);
/* Uses the ticket up. False if it is unknown, used, expired or of another suite. */
bool gen2_tickets_redeem(gen2_tickets *tickets, uint64_t number, const gen2_suite *suite,
                         gen2_ticket *ticket);

#endif
