/* Turns a recording into one self-contained HTML page. */
#include "files/recording/sigmf_names.h"
#include "jobs/sniff/input.h"
#include "jobs/view/page.h"
#include "util/atomic_file.h"
#include "util/line.h"
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_TIME_S 1e9

typedef struct view_request {
    gen2_input input;
    const char *recording;
    const char *page; /* "-" is the job's output */
    bool force;
    double start_s, end_s; /* an end_s of 0 is the end */
} view_request;

static bool is_standard_stream(const char *path)
{
    return strcmp(path, "-") == 0;
}

static bool is_same_file(const struct stat *file, const char *path)
{
    struct stat other;
    int found = is_standard_stream(path) ? fstat(STDIN_FILENO, &other) : stat(path, &other);
    return found == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

static bool belongs_to_recording(const struct stat *file, const char *recording)
{
    gen2_sigmf_names names;
    return is_same_file(file, recording) ||
           (gen2_sigmf_make_names(&names, recording, NULL) == GEN2_OK &&
            (is_same_file(file, names.data) || is_same_file(file, names.meta)));
}

static gen2_status refuse_destination(gen2_job *job, const char *path, int cause)
{
    if (cause == EEXIST)
        return gen2_job_refuse(job, "%s exists; give --force to overwrite it", path);
    return gen2_job_refuse(job, "cannot write %s: %s", path, strerror(cause));
}

/* Before the recording is read, which may take a while or, from a pipe, be possible only once. */
static gen2_status check_destination(gen2_job *job, const view_request *request)
{
    const char *path = request->page;
    struct stat existing;
    if (is_standard_stream(path))
        return GEN2_OK;
    if (stat(path, &existing) == 0) {
        if (belongs_to_recording(&existing, request->recording))
            return gen2_job_refuse(job, "%s is the recording itself; give the page another name",
                                   path);
        if (!S_ISREG(existing.st_mode))
            return gen2_job_refuse(job, "cannot write %s: it is not a regular file", path);
        if (!request->force)
            return refuse_destination(job, path, EEXIST);
    }
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return access(dirname(folder), W_OK) == 0 ? GEN2_OK : refuse_destination(job, path, errno);
}

/* Creating the file first claims its name, and learns the mode that the user's files get. */
static gen2_status save(gen2_job *job, const view_request *request, const char *text, size_t size)
{
    const char *path = request->page;
    if (is_standard_stream(path)) {
        gen2_job_write(job, text, size);
        return job->stopping ? gen2_job_fail(job, "the page was not taken") : GEN2_OK;
    }
    const int created = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (created >= 0)
        close(created);
    else if (errno != EEXIST || !request->force)
        return refuse_destination(job, path, errno);
    struct stat before;
    if (stat(path, &before) != 0)
        return refuse_destination(job, path, errno);
    gen2_error error;
    if (gen2_write_file_atomically(path, text, size, &error) != GEN2_OK) {
        if (created >= 0)
            unlink(path);
        return gen2_job_report(job, &error);
    }
    chmod(path, before.st_mode & ACCESSPERMS);
    if (job->json) {
        gen2_json_begin(job->out, "page");
        gen2_json_text(job->out, "file", path);
        gen2_json_end(job->out);
    } else {
        fputs("Wrote ", job->out);
        gen2_print_plain(job->out, path);
        fputs("; open it in a browser.\n", job->out);
    }
    return GEN2_OK;
}

static gen2_status fill_and_save(gen2_job *job, const view_request *request, gen2_input *input,
                                 gen2_page *page)
{
    const gen2_radio_observer observer = gen2_page_observer(page);
    gen2_status status = gen2_input_run(input, &observer);
    if (status != GEN2_OK)
        return status;
    gen2_page_add_notice(page, input->finding);
    size_t size = 0;
    gen2_error error;
    char *text = gen2_page_render(page, &size, &error);
    status = text ? save(job, request, text, size) : gen2_job_report(job, &error);
    free(text);
    return status;
}

static void add_options(gen2_job *job)
{
    view_request *request = job->state;
    gen2_add_option(job, "out", GEN2_OPTION_TEXT, &request->page, "OUT.html",
                    "the page to write, or - for standard output");
    gen2_letter_option(job, 'o');
    gen2_add_option(job, "force", GEN2_OPTION_FLAG, &request->force, NULL,
                    "overwrite it if it exists");
    gen2_add_option(job, "start-s", GEN2_OPTION_NUMBER, &request->start_s, "S",
                    "start at this time");
    gen2_limit_option(job, 0, MAX_TIME_S);
    gen2_add_option(job, "end-s", GEN2_OPTION_NUMBER, &request->end_s, "S", "end at this time");
    gen2_limit_option(job, 0, MAX_TIME_S);
    gen2_input_add_options(&request->input, job);
}

static gen2_status check(gen2_job *job)
{
    view_request *request = job->state;
    request->recording = job->operands.items[0];
    if (!request->page)
        return gen2_job_refuse(job, "name the page to write, as in -o trace.html");
    if (gen2_job_given(job, "end-s") && request->end_s <= request->start_s)
        return gen2_job_refuse(job, "--end-s must be later than --start-s");
    return check_destination(job, request);
}

static gen2_status open_input(gen2_job *job)
{
    view_request *request = job->state;
    return gen2_input_open(&request->input, request->recording);
}

static gen2_status run(gen2_job *job)
{
    view_request *request = job->state;
    gen2_input *input = &request->input;
    if (job->json && is_standard_stream(request->page))
        return gen2_job_refuse(job, "a page is no JSON; give -o a file's name");
    /* A page gets passed around, so it names the file and not the folder. */
    const char *slash = strrchr(input->name, '/');
    gen2_error error;
    gen2_page *page =
        gen2_page_create(slash ? slash + 1 : input->name, gen2_recording_get_info(input->recording),
                         request->start_s, request->end_s > 0 ? request->end_s : INFINITY, &error);
    gen2_status status =
        page ? fill_and_save(job, request, input, page) : gen2_job_report(job, &error);
    gen2_page_destroy(page);
    return status;
}

static void release(gen2_job *job)
{
    view_request *request = job->state;
    gen2_input_close(&request->input);
}

const gen2_job_kind gen2_view_job = {
    .info = {.name = "view",
             .summary = "Draw a recording and its frames on a page that works offline",
             .operands = "FILE -o OUT.html",
             .details = GEN2_INPUT_DETAILS
             "\n\n"
             "A long recording is thinned to keep the page under 20 MB, and "
             "the page says how;\n--start-s and --end-s show a part in full."},
    .min_operands = 1,
    .max_operands = 1,
    .state_size = sizeof(view_request),
    .add_options = add_options,
    .check = check,
    .open = open_input,
    .run = run,
    .release = release,
};
