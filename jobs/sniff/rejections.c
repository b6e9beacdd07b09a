#include "jobs/sniff/rejections.h"

#include "jobs/output/events.h"

#include <inttypes.h>

void gen2_add_explain_option(gen2_job *job, bool *explain)
{
    gen2_add_option(job, "explain", GEN2_OPTION_FLAG, explain, NULL,
                    "also list what was heard but gave no frame, and why");
}

static void print_json(FILE *out, gen2_rejection rejection, const gen2_event *event,
                       double centre_hz)
{
    gen2_json_begin(out, "rejected");
    gen2_json_real(out, "t", event->t, 7);
    gen2_json_text(out, "from", gen2_rejection_from_tag(rejection) ? "tag" : "reader");
    gen2_json_text(out, "reason", gen2_rejection_name(rejection));
    gen2_json_text(out, "text", gen2_rejection_text(rejection));
    gen2_json_real(out, "duration_us", event->frame.duration_s * 1e6, 1);
    gen2_json_real(out, "freq_hz", gen2_heard_freq_hz(&event->frame, centre_hz), 0);
    if (event->frame.reader)
        gen2_json_integer(out, "reader", event->frame.reader);
    gen2_json_end(out);
}

void gen2_show_rejection(gen2_job *job, gen2_rejection rejection, const gen2_event *event,
                         double centre_hz)
{
    gen2_event notice = {GEN2_EVENT_NOTICE, .t = event->t};
    snprintf(notice.notice, sizeof notice.notice, "%s: %s", gen2_rejection_name(rejection),
             gen2_rejection_text(rejection));
    if (job->json)
        print_json(job->out, rejection, event, centre_hz);
    else if (job->observer.style == GEN2_STYLE_TEXT)
        fprintf(job->out, "%11.6f  %s  rejected     %s\n", event->t,
                gen2_rejection_from_tag(rejection) ? "   <- tag" : "reader ->", notice.notice);
    else
        gen2_job_show(job, &notice, NULL);
}

void gen2_print_rejections(const gen2_sniffer *sniffer, FILE *out)
{
    bool any = false;
    for (gen2_rejection each = 0; each < GEN2_REJECTIONS; each++) {
        const uint64_t count = gen2_sniffer_rejected(sniffer, each);
        if (count)
            fprintf(out, "%s%" PRIu64 " %s", any ? ", " : "Rejected     ", count,
                    gen2_rejection_name(each));
        any |= count > 0;
    }
    if (any)
        fputs("; --explain lists them\n", out);
}

void gen2_print_rejections_json(const gen2_sniffer *sniffer, FILE *out)
{
    const char *separator = "";
    fputs(",\"rejected\":{", out);
    for (gen2_rejection each = 0; each < GEN2_REJECTIONS; each++) {
        const uint64_t count = gen2_sniffer_rejected(sniffer, each);
        if (!count)
            continue;
        fprintf(out, "%s\"%s\":%" PRIu64, separator, gen2_rejection_name(each), count);
        separator = ",";
    }
    fputc('}', out);
}
