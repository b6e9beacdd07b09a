#include "apps/llrp/outbox.h"

#include "apps/llrp/config.h"
#include <inttypes.h>
#include <stdio.h>

/* A full report buffer loses an entry with every read. */
#define ANNOUNCEMENTS_APART_S 1.0

bool llrp_write(struct evbuffer *output, llrp_node *message, unsigned version, uint32_t id)
{
    struct evbuffer_iovec space;
    size_t size = message && !message->incomplete ? llrp_size(message) : 0;
    bool has_room = size && evbuffer_reserve_space(output, (ev_ssize_t)size, &space, 1) == 1;
    if (has_room) {
        llrp_encode(message, version, id, space.iov_base);
        space.iov_len = size;
        evbuffer_commit_space(output, &space, 1);
    }
    llrp_free(message);
    return has_room;
}

static bool congested(const llrp_reader *reader)
{
    struct evbuffer *output = reader->client.output;
    return !output || evbuffer_get_length(output) + evbuffer_get_length(reader->held) >=
                          LLRP_MAX_BACKLOG_BYTES;
}

bool llrp_volunteer(llrp_reader *reader, llrp_node *message)
{
    if (congested(reader)) {
        llrp_free(message);
        return false;
    }
    bool waits = reader->client.holding && !llrp_is(message, LLRP_KEEPALIVE);
    return llrp_write(waits ? reader->held : reader->client.output, message, LLRP_VERSION,
                      ++reader->message_id);
}

llrp_node *llrp_begin_event(const llrp_reader *reader)
{
    llrp_node *message = llrp_new(LLRP_READER_EVENT_NOTIFICATION);
    llrp_node *data = llrp_add_empty(message, LLRP_NOTIFICATION_DATA);
    llrp_add(data, LLRP_UTC_TIMESTAMP, (uint64_t)(reader->now_s * 1e6));
    if (!data)
        llrp_free(message);
    return data;
}

void llrp_send_event(llrp_reader *reader, llrp_node *event_data)
{
    if (event_data)
        llrp_volunteer(reader, event_data->parent);
}

void llrp_write_event(llrp_reader *reader, struct evbuffer *output, llrp_node *event_data)
{
    if (event_data)
        llrp_write(output, event_data->parent, LLRP_VERSION, ++reader->message_id);
}

void llrp_send_exception(llrp_reader *reader, const char *text)
{
    if (!llrp_wants_event(reader, LLRP_ON_EXCEPTION))
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_set_text(llrp_add_empty(data, LLRP_EXCEPTION_EVENT), "Message", text);
    llrp_send_event(reader, data);
}

void llrp_count_lost(llrp_reader *reader, uint64_t entries)
{
    reader->counts.lost += entries;
    reader->client.lost_unannounced += entries;
}

void llrp_announce_losses(llrp_reader *reader)
{
    llrp_client *client = &reader->client;
    if (!client->lost_unannounced || client->holding || evbuffer_get_length(client->output) ||
        reader->now_s < client->next_announcement_s)
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add_empty(data, LLRP_OVERFLOW_EVENT);
    llrp_send_event(reader, data);
    char text[64];
    snprintf(text, sizeof text, "%" PRIu64 " tag reports were lost", client->lost_unannounced);
    llrp_send_exception(reader, text);
    client->lost_unannounced = 0;
    client->next_announcement_s = reader->now_s + ANNOUNCEMENTS_APART_S;
}
