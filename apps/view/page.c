#include "apps/view/page.h"

#include "apps/view/encode.h"
#include "apps/view/envelope.h"
#include "apps/view/frames.h"
#include "apps/view/tags.h"
#include "apps/view/waterfall.h"
#include "util/error.h"
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* With 1.4 MB each for the envelope and the waterfall, and at most 1.7 MB of EPCs, these keep any
 * page under 20 MB. */
enum {
    FRAME_BYTES = 8000000,
    SAMPLE_BYTES = 6000000,
    READ_BYTES = 1200000,
    MAX_NOTICES = 8,
};
/* Long enough for any frame that began in time to end and be decoded. */
#define RUN_ON_S 1.0
#define MAX_LEVEL 1e37 /* leaves a float room for a transform */
#define LAST_SAMPLE 0x1p62
#define DATA_MARK "@DATA@"

extern const unsigned char app_view_template[];

/* Positions count from first_sample. */
struct app_page {
    const char *name;
    const gen2_recording_info *info;
    uint64_t first_sample, end_sample;
    uint64_t span, heard; /* samples, with and without the gaps */
    double duration_s;    /* of the recording so far */
    char notices[MAX_NOTICES][sizeof(((gen2_event *)NULL)->notice)];
    size_t notice_count;
    app_envelope envelope;
    app_waterfall *waterfall;
    app_excerpts excerpts;
    app_frame_list frames;
    app_tag_reads reads;
};

static uint64_t sample_at(const app_page *page, double t)
{
    return (uint64_t)fmin(fmax(round(t * page->info->rate_hz), 0), LAST_SAMPLE);
}

static uint64_t position_of(const app_page *page, uint64_t sample)
{
    if (sample > page->end_sample)
        sample = page->end_sample;
    return sample > page->first_sample ? sample - page->first_sample : 0;
}

app_page *app_page_create(const char *name, const gen2_recording_info *info, double start_s,
                          double end_s, gen2_error *error)
{
    app_page *page = gen2_allocate(1, sizeof *page, error);
    if (!page)
        return NULL;
    page->name = name;
    page->info = info;
    page->first_sample = sample_at(page, start_s);
    page->end_sample = sample_at(page, end_s);
    page->envelope.real = info->envelope;
    page->waterfall = app_waterfall_create(error);
    if (page->waterfall && app_pool_init(&page->excerpts.pool, SAMPLE_BYTES) &&
        app_frame_list_init(&page->frames, FRAME_BYTES) &&
        app_tag_reads_init(&page->reads, READ_BYTES))
        return page;
    app_page_destroy(page);
    gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    return NULL;
}

void app_page_destroy(app_page *page)
{
    if (!page)
        return;
    app_waterfall_destroy(page->waterfall);
    app_pool_release(&page->excerpts.pool);
    app_frame_list_release(&page->frames);
    app_tag_reads_release(&page->reads);
    free(page);
}

void app_page_add_notice(app_page *page, const char *text)
{
    if (*text && page->notice_count < MAX_NOTICES)
        snprintf(page->notices[page->notice_count++], sizeof *page->notices, "%s", text);
}

static void add_samples(app_page *page, uint64_t position, const gen2_sample *samples, size_t count)
{
    app_envelope_add(&page->envelope, position, samples, count);
    app_waterfall_add(page->waterfall, position, samples, count);
    app_excerpts_add(&page->excerpts, position, samples, count);
    page->span = position + count;
    page->heard += count;
}

static float in_file_units(const app_page *page, float value)
{
    return (float)fmax(-MAX_LEVEL, fmin(value / page->info->gain, MAX_LEVEL));
}

/* Very small or large samples were scaled for the decoder; the axes show the file's own values. */
static void add_scaled_samples(app_page *page, uint64_t position, const gen2_sample *samples,
                               size_t count)
{
    gen2_sample restored[APP_BLOCK_SAMPLES];
    for (size_t done = 0, held = 0; done < count; done += held) {
        for (held = 0; held < APP_BLOCK_SAMPLES && done + held < count; held++)
            restored[held] = in_file_units(page, crealf(samples[done + held])) +
                             in_file_units(page, cimagf(samples[done + held])) * I;
        add_samples(page, position + done, restored, held);
    }
}

static bool take_samples(void *context, const gen2_sample_block *block)
{
    app_page *page = context;
    const uint64_t position = position_of(page, block->first);
    const size_t count = position_of(page, block->first + block->count) - position;
    if (count) {
        const gen2_sample *samples =
            block->samples + (page->first_sample + position - block->first);
        (page->info->gain == 1 ? add_samples : add_scaled_samples)(page, position, samples, count);
    }
    page->duration_s = (double)(block->first + block->count) / page->info->rate_hz;
    return block->first < page->end_sample + sample_at(page, RUN_ON_S);
}

static bool take_event(void *context, const gen2_event *event)
{
    app_page *page = context;
    if (event->kind == GEN2_EVENT_NOTICE)
        app_page_add_notice(page, event->notice);
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    const uint64_t first = position_of(page, sample_at(page, event->t));
    const uint64_t end = position_of(page, sample_at(page, event->t + event->frame.duration_s));
    if (first < end) {
        app_frame_list_add(&page->frames, event, &page->excerpts, first, end);
        app_tag_reads_add(&page->reads, event);
    }
    return true;
}

gen2_radio_observer app_page_observer(app_page *page)
{
    return (gen2_radio_observer){
        .context = page, .on_event = take_event, .on_samples = take_samples};
}

static void write_heading(const app_page *page, app_line *line)
{
    const gen2_recording_info *info = page->info;
    app_view_put_text(line, "{\"name\":", page->name);
    app_view_put_fixed(line, ",\"rate_hz\":", info->rate_hz, 6);
    app_view_put_fixed(line, ",\"freq_hz\":", info->freq_hz, 0);
    app_view_put_integer(line, ",\"real\":", info->envelope);
    app_view_put_integer(line, ",\"first_sample\":", page->first_sample);
    app_view_put_integer(line, ",\"samples\":", page->span);
    app_view_put_integer(line, ",\"heard_samples\":", page->heard);
    app_view_put_text(line, ",\"format\":", info->format);
    app_view_put_text(line, ",\"start_time\":", info->start_time);
    app_view_put_text(line, ",\"hardware\":", info->hardware);
    app_view_put_text(line, ",\"description\":", info->description);
    app_line_text(line, ",\"notices\":[");
    for (size_t i = 0; i < page->notice_count; i++)
        app_view_put_text(line, i ? "," : "", page->notices[i]);
    app_line_char(line, ']');
}

static void write_data(app_page *page, FILE *out)
{
    app_line line;
    app_line_begin(&line, out);
    write_heading(page, &line);
    app_envelope_write(&page->envelope, &line, ",\"envelope\":");
    app_waterfall_write(page->waterfall, &line, ",\"waterfall\":");
    app_excerpts_finish(&page->excerpts);
    app_view_put_integer(&line, ",\"kept_samples\":", page->excerpts.pool.weight);
    app_pool_write(&page->excerpts.pool, &line, ",\"blocks\":");
    app_frame_list_write(&page->frames, &line);
    app_tag_reads_write(&page->reads, &line);
    app_line_char(&line, '}');
    app_line_flush(&line);
}

/* Only a "<" can end a script element, and JSON holds one only in a string, where it has another
 * spelling. Everything from the recording passes through here. */
static ssize_t write_inside_script(void *out, const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (text[i] == '<')
            fputs_unlocked("\\u003c", out);
        else
            putc_unlocked(text[i], out);
    return (ssize_t)size;
}

static bool fill_template(app_page *page, FILE *out)
{
    FILE *data = fopencookie(out, "w", (cookie_io_functions_t){.write = write_inside_script});
    if (!data)
        return false;
    const char *template = (const char *)app_view_template;
    const char *mark = strstr(template, DATA_MARK);
    fwrite(template, 1, (size_t)(mark - template), out);
    write_data(page, data);
    fclose(data);
    fputs(mark + strlen(DATA_MARK), out);
    return !ferror(out) && !page->excerpts.pool.out_of_memory && !page->frames.pool.out_of_memory &&
           !page->reads.pool.out_of_memory;
}

char *app_page_render(app_page *page, size_t *size, gen2_error *error)
{
    if (!page->heard) {
        gen2_error_set(error, GEN2_ERR_INPUT,
                       "%s has no samples in the time asked for; the last read was at %.6g s",
                       page->name, page->duration_s);
        return NULL;
    }
    char *text = NULL;
    FILE *out = open_memstream(&text, size);
    const bool filled = out && fill_template(page, out);
    if (out && fclose(out) == 0 && filled)
        return text;
    free(text);
    gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    return NULL;
}
