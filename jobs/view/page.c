#include "jobs/view/page.h"

#include "jobs/sniff/reader_table.h"
#include "jobs/view/encode.h"
#include "jobs/view/envelope.h"
#include "jobs/view/frames.h"
#include "jobs/view/tags.h"
#include "jobs/view/waterfall.h"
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

extern const unsigned char gen2_view_template[];

/* Positions count from first_sample. */
struct gen2_page {
    const char *name;
    const gen2_recording_info *info;
    uint64_t first_sample, end_sample;
    uint64_t span, heard; /* samples, with and without the gaps */
    double duration_s;    /* of the recording so far */
    char notices[MAX_NOTICES][sizeof(((gen2_event *)NULL)->notice)];
    size_t notice_count;
    gen2_envelope envelope;
    gen2_waterfall *waterfall;
    gen2_excerpts excerpts;
    gen2_frame_list frames;
    gen2_tag_reads reads;
    gen2_reader_table readers;
};

static uint64_t sample_at(const gen2_page *page, double t)
{
    return (uint64_t)fmin(fmax(round(t * page->info->rate_hz), 0), LAST_SAMPLE);
}

static uint64_t position_of(const gen2_page *page, uint64_t sample)
{
    if (sample > page->end_sample)
        sample = page->end_sample;
    return sample > page->first_sample ? sample - page->first_sample : 0;
}

gen2_page *gen2_page_create(const char *name, const gen2_recording_info *info, double start_s,
                            double end_s, gen2_error *error)
{
    gen2_page *page = gen2_allocate(1, sizeof *page, error);
    if (!page)
        return NULL;
    page->name = name;
    page->info = info;
    page->first_sample = sample_at(page, start_s);
    page->end_sample = sample_at(page, end_s);
    page->envelope.real = info->envelope;
    page->waterfall = gen2_waterfall_create(error);
    if (page->waterfall && gen2_pool_init(&page->excerpts.pool, SAMPLE_BYTES) &&
        gen2_frame_list_init(&page->frames, FRAME_BYTES) &&
        gen2_tag_reads_init(&page->reads, READ_BYTES))
        return page;
    gen2_page_destroy(page);
    gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    return NULL;
}

void gen2_page_destroy(gen2_page *page)
{
    if (!page)
        return;
    gen2_waterfall_destroy(page->waterfall);
    gen2_pool_release(&page->excerpts.pool);
    gen2_frame_list_release(&page->frames);
    gen2_tag_reads_release(&page->reads);
    free(page);
}

void gen2_page_add_notice(gen2_page *page, const char *text)
{
    if (*text && page->notice_count < MAX_NOTICES)
        snprintf(page->notices[page->notice_count++], sizeof *page->notices, "%s", text);
}

static void add_samples(gen2_page *page, uint64_t position, const gen2_sample *samples,
                        size_t count)
{
    gen2_envelope_add(&page->envelope, position, samples, count);
    gen2_waterfall_add(page->waterfall, position, samples, count);
    gen2_excerpts_add(&page->excerpts, position, samples, count);
    page->span = position + count;
    page->heard += count;
}

static float in_file_units(const gen2_page *page, float value)
{
    return (float)fmax(-MAX_LEVEL, fmin(value / page->info->gain, MAX_LEVEL));
}

/* Very small or large samples were scaled for the decoder; the axes show the file's own values. */
static void add_scaled_samples(gen2_page *page, uint64_t position, const gen2_sample *samples,
                               size_t count)
{
    gen2_sample restored[GEN2_BLOCK_SAMPLES];
    for (size_t done = 0, held = 0; done < count; done += held) {
        for (held = 0; held < GEN2_BLOCK_SAMPLES && done + held < count; held++)
            restored[held] = in_file_units(page, crealf(samples[done + held])) +
                             in_file_units(page, cimagf(samples[done + held])) * I;
        add_samples(page, position + done, restored, held);
    }
}

static bool take_samples(void *context, const gen2_sample_block *block)
{
    gen2_page *page = context;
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
    gen2_page *page = context;
    if (event->kind == GEN2_EVENT_NOTICE)
        gen2_page_add_notice(page, event->notice);
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    const uint64_t first = position_of(page, sample_at(page, event->t));
    const uint64_t end = position_of(page, sample_at(page, event->t + event->frame.duration_s));
    if (first < end) {
        gen2_step_description step;
        gen2_reader_table_add(&page->readers, event);
        const bool is_step = gen2_reader_table_step(&page->readers, &event->frame, &step);
        gen2_frame_list_add(&page->frames, event, is_step ? &step : NULL, &page->excerpts, first,
                            end);
        gen2_tag_reads_add(&page->reads, event);
    }
    return true;
}

gen2_radio_observer gen2_page_observer(gen2_page *page)
{
    return (gen2_radio_observer){
        .context = page, .on_event = take_event, .on_samples = take_samples};
}

static void write_heading(const gen2_page *page, gen2_line *line)
{
    const gen2_recording_info *info = page->info;
    gen2_view_put_text(line, "{\"name\":", page->name);
    gen2_view_put_fixed(line, ",\"rate_hz\":", info->rate_hz, 6);
    gen2_view_put_fixed(line, ",\"freq_hz\":", info->freq_hz, 0);
    gen2_view_put_integer(line, ",\"real\":", info->envelope);
    gen2_view_put_integer(line, ",\"first_sample\":", page->first_sample);
    gen2_view_put_integer(line, ",\"samples\":", page->span);
    gen2_view_put_integer(line, ",\"heard_samples\":", page->heard);
    gen2_view_put_text(line, ",\"format\":", info->format);
    gen2_view_put_text(line, ",\"start_time\":", info->start_time);
    gen2_view_put_text(line, ",\"hardware\":", info->hardware);
    gen2_view_put_text(line, ",\"description\":", info->description);
    gen2_line_text(line, ",\"notices\":[");
    for (size_t i = 0; i < page->notice_count; i++)
        gen2_view_put_text(line, i ? "," : "", page->notices[i]);
    gen2_line_char(line, ']');
}

static void write_data(gen2_page *page, FILE *out)
{
    gen2_line line;
    gen2_line_begin(&line, out);
    write_heading(page, &line);
    gen2_envelope_write(&page->envelope, &line, ",\"envelope\":");
    gen2_waterfall_write(page->waterfall, &line, ",\"waterfall\":");
    gen2_excerpts_finish(&page->excerpts);
    gen2_view_put_integer(&line, ",\"kept_samples\":", page->excerpts.pool.weight);
    gen2_pool_write(&page->excerpts.pool, &line, ",\"blocks\":");
    gen2_frame_list_write(&page->frames, &line);
    gen2_tag_reads_write(&page->reads, &line);
    gen2_line_flush(&line);
    gen2_reader_table_print_json(&page->readers, out);
    fputc('}', out);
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

static bool fill_template(gen2_page *page, FILE *out)
{
    FILE *data = fopencookie(out, "w", (cookie_io_functions_t){.write = write_inside_script});
    if (!data)
        return false;
    const char *template = (const char *)gen2_view_template;
    const char *mark = strstr(template, DATA_MARK);
    fwrite(template, 1, (size_t)(mark - template), out);
    write_data(page, data);
    fclose(data);
    fputs(mark + strlen(DATA_MARK), out);
    return !ferror(out) && !page->excerpts.pool.out_of_memory && !page->frames.pool.out_of_memory &&
           !page->reads.pool.out_of_memory;
}

char *gen2_page_render(gen2_page *page, size_t *size, gen2_error *error)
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
