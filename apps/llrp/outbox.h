/* Messages on their way to the client. Each function frees the message that it is given. */
#ifndef GEN2_LLRP_OUTBOX_H
#define GEN2_LLRP_OUTBOX_H

#include "apps/llrp/state.h"

bool llrp_write(struct evbuffer *output, llrp_node *message, unsigned version, uint32_t id);
/* Sends what the client did not ask for. False if it was dropped, as the client is too slow. */
bool llrp_volunteer(llrp_reader *reader, llrp_node *message);

/* Makes a notification with the time in it, and returns the place for its event. */
llrp_node *llrp_begin_event(const llrp_reader *reader);
void llrp_send_event(llrp_reader *reader, llrp_node *event_data);
/* For the events of a connection, which are never held or dropped. */
void llrp_write_event(llrp_reader *reader, struct evbuffer *output, llrp_node *event_data);
void llrp_send_exception(llrp_reader *reader, const char *text);

void llrp_count_lost(llrp_reader *reader, uint64_t entries);
/* Tells the client of its losses, as soon as it can take the news. */
void llrp_announce_losses(llrp_reader *reader);

#endif
