#include "auth/net/connection.h"

#include "auth/net/tls.h"
#include <errno.h>
#include <openssl/err.h>
#include <string.h>
#include <sys/socket.h>

/* Takes the result of an SSL call that did not succeed. */
static gen2_connection_need need_after(const gen2_connection *c, int result)
{
    int code = SSL_get_error(c->ssl, result);
    if (code == SSL_ERROR_WANT_READ)
        return GEN2_NEEDS_INPUT;
    return code == SSL_ERROR_WANT_WRITE ? GEN2_NEEDS_ROOM : GEN2_NEEDS_CLOSING;
}

static gen2_connection_need start_draining(gen2_connection *c)
{
    shutdown(SSL_get_fd(c->ssl), SHUT_WR);
    c->stage = GEN2_DRAINING;
    return GEN2_NEEDS_INPUT;
}

static gen2_connection_need drain(gen2_connection *c)
{
    ssize_t count = recv(SSL_get_fd(c->ssl), c->input, sizeof c->input, 0);
    return count > 0 || (count < 0 && errno == EAGAIN) ? GEN2_NEEDS_INPUT : GEN2_NEEDS_CLOSING;
}

static void check_reader(gen2_connection *c)
{
    c->allowed =
        gen2_credentials_allow(c->host->credentials, SSL_get0_peer_certificate(c->ssl), c->reader);
}

static const char *why_handshake_failed(const SSL *ssl)
{
    long verification = SSL_get_verify_result(ssl);
    if (verification != X509_V_OK)
        return X509_verify_cert_error_string(verification);
    return ERR_peek_error() ? gen2_tls_reason(ERR_peek_error()) : "the peer hung up";
}

static gen2_connection_need shake_hands(gen2_connection *c)
{
    int result = SSL_accept(c->ssl);
    if (result == 1) {
        check_reader(c);
        c->stage = GEN2_READING;
        return GEN2_NEEDS_INPUT;
    }
    gen2_connection_need need = need_after(c, result);
    if (need != GEN2_NEEDS_CLOSING)
        return need;
    c->host->on_refused_handshake(c, why_handshake_failed(c->ssl));
    return start_draining(c);
}

static gen2_connection_need write_output(gen2_connection *c)
{
    int result = SSL_write(c->ssl, c->output, (int)strlen(c->output));
    if (result <= 0)
        return need_after(c, result);
    free(c->output);
    c->output = NULL;
    if (c->request.is_last && !c->told_to_continue) {
        SSL_shutdown(c->ssl);
        return start_draining(c);
    }
    c->stage = GEN2_READING;
    return c->input_size || SSL_pending(c->ssl) ? GEN2_NEEDS_ROOM : GEN2_NEEDS_INPUT;
}

/* Takes over the text. */
static gen2_connection_need start_writing(gen2_connection *c, char *text)
{
    c->output = text;
    c->stage = GEN2_WRITING;
    return text ? write_output(c) : GEN2_NEEDS_CLOSING;
}

static gen2_connection_need give(gen2_connection *c, gen2_answer answer)
{
    if (answer.code == GEN2_HTTP_PENDING) {
        c->stage = GEN2_SEARCHING;
        return GEN2_NEEDS_A_TURN;
    }
    c->host->on_answer(c, answer.body);
    char *text = gen2_http_answer(&c->request, answer.code, answer.body);
    json_decref(answer.body);
    c->told_to_continue = false;
    c->input_size -= c->request.length;
    memmove(c->input, c->input + c->request.length, c->input_size);
    return start_writing(c, text);
}

static gen2_answer answer_request(gen2_connection *c, gen2_http_code code)
{
    check_reader(c);
    if (!c->allowed) {
        c->request.is_last = true;
        return gen2_refusal(GEN2_HTTP_FORBIDDEN, "this reader is no longer allowed");
    }
    if (code != GEN2_HTTP_OK)
        return gen2_refusal(code, c->request.refusal);
    return gen2_route_request(c->host->backend, &c->request, &c->work);
}

/* Nothing more is read while a whole request waits, so a peer cannot queue up work. */
static gen2_connection_need read_request(gen2_connection *c)
{
    gen2_http_code code = gen2_http_read(c->input, c->input_size, &c->request);
    if (code == GEN2_HTTP_PENDING) {
        int count =
            SSL_read(c->ssl, c->input + c->input_size, (int)(sizeof c->input - c->input_size));
        if (count <= 0)
            return need_after(c, count);
        c->input_size += (size_t)count;
        code = gen2_http_read(c->input, c->input_size, &c->request);
    }
    if (code != GEN2_HTTP_PENDING)
        return give(c, answer_request(c, code));
    if (!c->request.awaits_continue || c->told_to_continue)
        return GEN2_NEEDS_ROOM;
    c->told_to_continue = true;
    return start_writing(c, strdup(GEN2_HTTP_CONTINUE));
}

gen2_connection_need gen2_connection_step(gen2_connection *connection)
{
    ERR_clear_error();
    switch (connection->stage) {
    case GEN2_SHAKING_HANDS:
        return shake_hands(connection);
    case GEN2_READING:
        return read_request(connection);
    case GEN2_SEARCHING:
        return give(connection, gen2_route_resume(connection->host->backend, &connection->work));
    case GEN2_WRITING:
        return write_output(connection);
    default:
        return drain(connection);
    }
}

void gen2_connection_release(gen2_connection *connection)
{
    SSL_free(connection->ssl);
    free(connection->output);
}
