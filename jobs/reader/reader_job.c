#include "jobs/reader/reader_job.h"

#include "jobs/output/events.h"
#include <inttypes.h>

#define MAX_EPC_BITS 496
#define LASTING_SESSION 2 /* its flags outlast a hop or a fade */

void gen2_reader_job_add_picks(gen2_reader_job *self, gen2_job *job)
{
    self->q = 4;
    gen2_add_option(job, "epc", GEN2_OPTION_EPC, &self->epc, "EPC",
                    "only the tag with exactly this EPC, in hex or as a URI");
    gen2_limit_option(job, 0, MAX_EPC_BITS);
    gen2_add_option(job, "mask", GEN2_OPTION_LIST, &self->masks, GEN2_MASK_FORM,
                    "only tags that match; plain HEX is an EPC prefix; may repeat");
}

void gen2_reader_job_add_options(gen2_reader_job *self, gen2_job *job)
{
    gen2_reader_job_add_picks(self, job);
    gen2_add_number(job, "select-pause-us", &self->select_pause_us, "US", 0, 1e5,
                    "plain carrier after each Select, which sensor chips need");
    gen2_rig_add_options(&self->rig, job, GEN2_RIG_TRANSMITS | GEN2_RIG_READER | GEN2_RIG_RECORD);
    gen2_add_option(job, "session", GEN2_OPTION_COUNT, &self->session, "0-3",
                    self->serves_once ? "(2)" : "(0, or 2 when hopping)");
    gen2_limit_option(job, 0, 3);
    gen2_add_option(job, "q", GEN2_OPTION_COUNT, &self->q, "0-15",
                    "the first round has 2^Q slots (4)");
    gen2_limit_option(job, 0, 15);
    gen2_add_option(job, "fixed-q", GEN2_OPTION_FLAG, &self->fixed_q, NULL, "never adapt Q");
    gen2_add_option(job, "no-pipelining", GEN2_OPTION_FLAG, &self->no_pipelining, NULL,
                    "wait for each whole reply before the next command");
    gen2_add_option(job, "no-collision-recovery", GEN2_OPTION_FLAG, &self->no_collision_recovery,
                    NULL, "never acknowledge a tag in a collided slot");
    gen2_add_number(job, "duration-s", &self->duration_s, "S", 1e-3, 1e9,
                    "keep reading for this much air time");
    gen2_add_number(job, "idle-s", &self->idle_s, "S", 0, 3600,
                    "first leave the carrier off this long, so that flags lapse");
    gen2_add_option(job, "target", GEN2_OPTION_CHOICE, &self->target, "a|b|dual",
                    "the flag value that takes part; dual alternates (a)");
    gen2_add_option(job, "keep-flags", GEN2_OPTION_FLAG, &self->keep_flags, NULL,
                    "do not first Select every tag into the target");
    gen2_add_option(job, "all-frames", GEN2_OPTION_FLAG, &self->all_frames, NULL,
                    "print every command and reply");
}

bool gen2_reader_job_picks(const gen2_reader_job *self)
{
    return self->masks.count || gen2_job_given(self->rig.job, "epc");
}

gen2_status gen2_reader_job_make_filters(const gen2_reader_job *self, gen2_filters *filters)
{
    gen2_job *job = self->rig.job;
    gen2_error error;
    for (size_t i = 0; i < self->masks.count; i++)
        if (gen2_filters_add_mask(filters, self->masks.items[i], &error))
            return gen2_job_report(job, &error);
    if (gen2_job_given(job, "epc") && gen2_filters_add_epc(filters, &self->epc, &error))
        return gen2_job_report(job, &error);
    if (!self->truncate)
        return GEN2_OK;
    if (!filters->count)
        return gen2_job_refuse(job, "--truncate needs a --mask that ends inside the EPC");
    filters->items[filters->count - 1].truncate = true;
    return GEN2_OK;
}

gen2_status gen2_reader_job_create(gen2_reader_job *self)
{
    gen2_job *job = self->rig.job;
    gen2_filters filters = {0};
    gen2_status status = gen2_reader_job_make_filters(self, &filters);
    self->rig.link_options.unpipelined = self->no_pipelining || self->truncate;
    if (status == GEN2_OK && !self->rig.status.rate_hz)
        status = gen2_rig_open(&self->rig);
    if (status != GEN2_OK)
        return status;
    gen2_reader_config config = gen2_rig_reader_config(&self->rig);
    bool lasting = config.region || (self->serves_once && !self->keep_flags);
    config.session =
        lasting && !gen2_job_given(job, "session") ? LASTING_SESSION : (unsigned)self->session;
    config.duration_s = self->duration_s;
    config.select_pause_s = self->select_pause_us / 1e6;
    config.max_tags = self->max_tags;
    config.target = (gen2_target)self->target;
    config.has_q = true;
    config.q = (unsigned)self->q;
    config.fixed_q = self->fixed_q;
    config.filters = filters.items;
    config.filter_count = filters.count;
    config.keep_flags = self->keep_flags;
    config.no_pipelining = self->no_pipelining;
    config.no_collision_recovery = self->no_collision_recovery;
    gen2_error error;
    gen2_reader_destroy(self->reader);
    self->reader = gen2_reader_create(&config, &error);
    return self->reader ? GEN2_OK : gen2_job_report(job, &error);
}

typedef struct relay {
    const gen2_reader_job *self;
    const gen2_radio_observer *observer;
} relay;

static bool relay_event(void *context, const gen2_event *event)
{
    const relay *to = context;
    gen2_job *job = to->self->rig.job;
    bool is_notice = event->kind == GEN2_EVENT_NOTICE;
    if (is_notice ? job->json : event->kind == GEN2_EVENT_FRAME && to->self->all_frames)
        gen2_job_show(job, event, NULL);
    return to->observer->on_event(to->observer->context, event);
}

gen2_status gen2_reader_job_run(gen2_reader_job *self, const gen2_radio_observer *observer)
{
    gen2_job *job = self->rig.job;
    relay to = {self, observer};
    gen2_status status = gen2_rig_idle(&self->rig, self->idle_s);
    self->idle_s = 0;
    if (status)
        return status;
    status = gen2_rig_run(&self->rig, gen2_reader_station(self->reader),
                          &(gen2_radio_observer){.context = &to, .on_event = relay_event});
    gen2_reader_get_stats(self->reader, &self->stats);
    self->rig.shared->hop_position = self->stats.hop_position;
    if (self->stats.dropped_events)
        gen2_job_warn(job, "%" PRIu64 " events were dropped because the output could not keep up",
                      self->stats.dropped_events);
    return status;
}

void gen2_reader_job_release(gen2_reader_job *self)
{
    gen2_reader_destroy(self->reader);
}
