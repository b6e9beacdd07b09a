#include "apps/llrp/reader.h"

#include "apps/llrp/config.h"
#include "apps/llrp/outbox.h"
#include "apps/llrp/reports.h"
#include "apps/llrp/rospecs.h"
#include "apps/llrp/work.h"
#include <math.h>
#include <stdlib.h>

enum {
    CONNECTED = 0,
    TAKEN_BY_A_CLIENT = 2,
    ANOTHER_CLIENT_CAME = 4,
};

llrp_reader *llrp_reader_create(const llrp_device *device)
{
    llrp_reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return NULL;
    reader->device = device;
    reader->held = evbuffer_new();
    reader->config = llrp_factory_config(device);
    reader->access_specs = llrp_new(LLRP_GET_ACCESSSPECS_RESPONSE);
    reader->work = llrp_work_create();
    reader->history = llrp_history_create();
    reader->reports = llrp_report_buffer_create();
    if (reader->held && reader->config && reader->access_specs && reader->work && reader->history &&
        reader->reports)
        return reader;
    llrp_reader_destroy(reader);
    return NULL;
}

void llrp_reader_destroy(llrp_reader *reader)
{
    if (!reader)
        return;
    if (reader->held)
        evbuffer_free(reader->held);
    for (size_t i = 0; i < LLRP_MAX_ROSPECS; i++)
        llrp_free(reader->rospecs[i].node);
    llrp_free(reader->config);
    llrp_free(reader->access_specs);
    llrp_work_destroy(reader->work);
    llrp_history_destroy(reader->history);
    llrp_report_buffer_destroy(reader->reports);
    free(reader);
}

llrp_counts llrp_reader_counts(const llrp_reader *reader)
{
    return reader->counts;
}

static void tell_of_connection(llrp_reader *reader, struct evbuffer *output, unsigned status)
{
    llrp_node *data = llrp_begin_event(reader);
    llrp_add(data, LLRP_CONNECTION_EVENT, status);
    if (status == ANOTHER_CLIENT_CAME)
        llrp_send_event(reader, data);
    else
        llrp_write_event(reader, output, data);
}

void llrp_reader_connect(llrp_reader *reader, struct evbuffer *output, double now_s)
{
    const llrp_node *holding = llrp_child(reader->config, LLRP_EVENTS_AND_REPORTS);
    reader->now_s = now_s;
    reader->client = (llrp_client){
        .output = output, .holding = llrp_get(holding, "HoldEventsAndReportsUponReconnect")};
    reader->counts = (llrp_counts){0};
    llrp_restart_keepalive(reader);
    tell_of_connection(reader, output, CONNECTED);
}

void llrp_reader_turn_away(llrp_reader *reader, struct evbuffer *output, double now_s)
{
    reader->now_s = now_s;
    tell_of_connection(reader, output, TAKEN_BY_A_CLIENT);
    tell_of_connection(reader, reader->client.output, ANOTHER_CLIENT_CAME);
}

void llrp_reader_take_leave(llrp_reader *reader, double now_s)
{
    reader->now_s = now_s;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add_empty(data, LLRP_CLOSE_EVENT);
    llrp_write_event(reader, reader->client.output, data);
}

void llrp_reader_disconnect(llrp_reader *reader)
{
    llrp_work_abandon(reader);
    llrp_report_buffer_empty_into(reader->reports, NULL);
    reader->client = (llrp_client){0};
    llrp_disable_all_specs(reader);
    evbuffer_drain(reader->held, evbuffer_get_length(reader->held));
}

static void note_frequency(llrp_reader *reader, double freq_hz)
{
    bool hopped = freq_hz != reader->freq_hz && reader->device->hops;
    reader->freq_hz = freq_hz;
    if (!hopped || !llrp_wants_event(reader, LLRP_ON_HOP) || !reader->run.rospec)
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add(data, LLRP_HOPPING_EVENT, LLRP_ONLY_HOP_TABLE,
             llrp_device_channel(reader->device, freq_hz));
    llrp_send_event(reader, data);
}

void llrp_reader_hear(llrp_reader *reader, const llrp_news *news, double now_s)
{
    reader->now_s = now_s;
    if (news->kind == LLRP_NEWS_TUNED)
        note_frequency(reader, news->freq_hz);
    else
        llrp_work_hear(reader, news);
}

llrp_wish llrp_reader_advance(llrp_reader *reader, double now_s, llrp_task *task)
{
    reader->now_s = now_s;
    if (reader->client.output) {
        llrp_announce_losses(reader);
        llrp_report_interim(reader);
    }
    if (reader->client.output && now_s >= reader->client.keepalive_s) {
        llrp_volunteer(reader, llrp_new(LLRP_KEEPALIVE));
        llrp_restart_keepalive(reader);
    }
    return llrp_work_advance(reader, task);
}

double llrp_reader_deadline_s(const llrp_reader *reader)
{
    const llrp_client *client = &reader->client;
    if (!client->output)
        return INFINITY;
    bool announces = client->lost_unannounced && client->next_announcement_s > reader->now_s;
    return fmin(fmin(client->keepalive_s, announces ? client->next_announcement_s : INFINITY),
                fmin(llrp_interim_report_s(reader), llrp_work_deadline_s(reader)));
}
