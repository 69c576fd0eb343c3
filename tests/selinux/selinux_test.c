// SPDX-License-Identifier: GPL-2.0
/* The LSM hooks and security labels, under the policy of policy.conf. */
#include "lib/test.h"

#include "policy.h"

#define CLIENT LABEL("a_client_with_a_long_label_t")
#define CANNOT_MANAGE LABEL("cannot_manage_t")
#define CANNOT_CALL LABEL("cannot_call_t")
#define CANNOT_SEND_BINDERS LABEL("cannot_send_binders_t")
#define CANNOT_RECEIVE_FILES LABEL("cannot_receive_files_t")

#define WANTS_LABEL FLAT_BINDER_FLAG_TXN_SECURITY_CTX

/* The domain is left again at once, so whatever follows depends on open-time credentials. */
static struct endpoint *open_in(const char *label, bool foreign)
{
	struct endpoint *ep;

	policy_enforce();
	enter_domain(label);
	ep = ep_open(.foreign = foreign);
	enter_domain(UNCONFINED);
	return ep;
}

/* The server is the manager, so the link needs no permission to set up. */
static struct link link_labelled(const char *client, const char *server, uint32_t node_flags)
{
	struct link link = { open_in(client, false), open_in(server, true), 0 };

	ep_become_manager(link.server, FLAT_NODE(0, .flags = node_flags));
	return link;
}

CASE(sec_1_set_context_mgr)
{
	struct endpoint *refused = open_in(CANNOT_MANAGE, false), *allowed = open_in(CLIENT, false);
	struct flat_binder_object node = FLAT_NODE(0);

	CHECK_ERRNO(ep_ioctl(refused, BINDER_SET_CONTEXT_MGR, NULL), EACCES);
	CHECK_ERRNO(ep_ioctl(refused, BINDER_SET_CONTEXT_MGR_EXT, &node), EACCES);
	enter_domain(CANNOT_MANAGE);
	ep_become_manager(allowed, node);
	/* MGR-1: a manager that exists is reported first. */
	CHECK_ERRNO(ep_ioctl(refused, BINDER_SET_CONTEXT_MGR_EXT, &node), EBUSY);
}

CASE(sec_1_transaction_refuses_calls_and_oneways)
{
	struct link link = link_labelled(CANNOT_CALL, UNCONFINED, 0);

	send_call(link.client);
	expect_error(link.client, BR_FAILED_REPLY, EPERM);
	send_oneway(link.client);
	expect_error(link.client, BR_FAILED_REPLY, EPERM);
	expect_nothing(link.server);
}

CASE(sec_1_transaction_is_not_asked_about_replies)
{
	link_round_trip(link_labelled(UNCONFINED, CANNOT_CALL, 0));
}

CASE(sec_1_transaction_ignores_the_senders_present_domain)
{
	struct link link = link_labelled(CLIENT, UNCONFINED, 0);

	enter_domain(CANNOT_CALL);
	link_round_trip(link);
}

static void check_refused(struct link link, const struct parcel *parcel)
{
	send_call(link.client, .parcel = parcel);
	expect_error(link.client, BR_FAILED_REPLY, EPERM);
	expect_nothing(link.server);
}
#define check_refused(...) AT(check_refused(__VA_ARGS__))

CASE(sec_1_transfer_binder_refuses_nodes_and_handles)
{
	struct link link = link_labelled(CANNOT_SEND_BINDERS, UNCONFINED, 0);
	uint32_t handle;

	/* Receiving is allowed, which gives the client a handle to try. */
	link_call(link);
	send_reply(link.server, .parcel = parcel_of(FLAT_NODE(0x1000)));
	expect(link.server, BR_INCREFS, BR_ACQUIRE, BR_TRANSACTION_COMPLETE);
	handle = txn_flat(expect(link.client, BR_TRANSACTION_COMPLETE, BR_REPLY).txn, 0).handle;

	check_refused(link, parcel_of(FLAT_HANDLE(handle)));
	check_refused(link, parcel_of(FLAT_WEAK_HANDLE(handle)));
	check_refused(link, parcel_of(FLAT_NODE(0x2000)));
	check_refused(link, parcel_of(FLAT_WEAK_NODE(0x3000)));
}

static void check_reply_refused(struct link link, const struct parcel *parcel)
{
	send_reply(link.server, .parcel = parcel);
	expect(link.server, BR_TRANSACTION_COMPLETE);
	expect(link.client, BR_TRANSACTION_COMPLETE, BR_FAILED_REPLY);
	CHECK_EQ(ep_extended_error(link.client).param, -EPERM);
}

CASE(sec_1_transfer_binder_is_asked_about_replies)
{
	struct link link = link_labelled(UNCONFINED, CANNOT_SEND_BINDERS, 0);

	link_call(link);
	check_reply_refused(link, parcel_of(FLAT_NODE(0x1000)));
}

CASE(sec_1_transfer_file_judges_each_descriptor)
{
	struct link link =
		link_labelled(UNCONFINED, CANNOT_RECEIVE_FILES, FLAT_BINDER_FLAG_ACCEPTS_FDS);
	struct parcel singles = {}, array = {};
	int32_t fds[2];

	/* A domain may always use the files that it opened itself. */
	enter_domain(CANNOT_RECEIVE_FILES);
	fds[0] = CHECK_SYS(open("/dev/null", O_RDONLY));
	enter_domain(UNCONFINED);
	fds[1] = CHECK_SYS(open("/dev/null", O_RDONLY));

	parcel_put_fd(&singles, fds[0]);
	link_round_trip(link, .parcel = &singles);
	parcel_put_fd(&singles, fds[1]);
	check_refused(link, &singles);

	parcel_put(&array, "a header", 8);
	parcel_put_buffer(&array, fds, sizeof(fds));
	parcel_put_fd_array(&array, 1, 0, 0);
	link_round_trip(link, .parcel = &array);
	parcel_put_fd_array(&array, 1, 0, sizeof(*fds));
	check_refused(link, &array);
}

CASE(sec_1_transfer_file_is_asked_about_replies)
{
	struct link link = link_labelled(CANNOT_RECEIVE_FILES, UNCONFINED, 0);

	link_call(link, .flags = TF_ACCEPT_FDS);
	check_reply_refused(link, parcel_of_fd(CHECK_SYS(open("/dev/null", O_RDONLY))));
}

static struct binder_transaction_data_secctx expect_label(struct link link, const char *label)
{
	struct binder_transaction_data_secctx seen =
		expect(link.server, BR_TRANSACTION_SEC_CTX).with_label;

	if (strcmp(POINTER(seen.secctx), label))
		fail("the label is \"%s\", wanted \"%s\"", (char *)POINTER(seen.secctx), label);
	return seen;
}
#define expect_label(...) AT(expect_label(__VA_ARGS__))

CASE(buf_7_the_label_is_the_senders_at_open)
{
	struct link link = link_labelled(CLIENT, CANNOT_CALL, WANTS_LABEL);

	send_oneway(link.client);
	expect(link.client, BR_TRANSACTION_COMPLETE);
	expect_label(link, CLIENT);
	send_call(link.client);
	expect_label(link, CLIENT);
}

CASE(buf_7_replies_and_other_nodes_get_no_label)
{
	struct link link;

	policy_enforce();
	link = link_open(.node_flags = WANTS_LABEL);
	grant(link.server, link.client, FLAT_NODE(0x2000, .flags = WANTS_LABEL));
	send_call(link.client, .handle = link.handle);
	expect_label(link, UNCONFINED);
	link_reply(link);

	link.handle = grant(link.client, link.server, FLAT_NODE(0x3000));
	link_round_trip(link);
}

CASE(rd_4_a_labelled_transaction_ends_the_batch)
{
	struct link link;
	uint32_t other;

	policy_enforce();
	link = link_open(.node_flags = WANTS_LABEL);
	other = grant(link.client, link.server, FLAT_NODE(0x2000, .flags = WANTS_LABEL));
	send_oneway(link.client, .handle = link.handle);
	send_oneway(link.client, .handle = other);
	expect_batch(link.server, BR_TRANSACTION_SEC_CTX);
	expect_batch(link.server, BR_TRANSACTION_SEC_CTX);
}

CASE(buf_7_buf_1_the_label_follows_the_extra_area)
{
	struct link link = link_labelled(CLIENT, UNCONFINED, WANTS_LABEL);
	struct binder_transaction_data_secctx seen;
	struct parcel parcel = {};

	parcel_put_buffer(&parcel, pattern_new(21, 0), 21);
	send_oneway(link.client, .parcel = &parcel, .buffers_size = 16);
	expect(link.client, BR_TRANSACTION_COMPLETE);
	seen = expect_label(link, CLIENT);
	CHECK_EQ(seen.secctx, seen.transaction_data.data.ptr.offsets + 8 + 24 + 16);

	/* The label's room is not the sender's to use. */
	parcel.buffers_size -= 8;
	send_call(link.client, .parcel = &parcel);
	expect_error(link.client, BR_FAILED_REPLY, EINVAL);
}

CASE(buf_7_buf_6_the_label_is_cleared_too)
{
	struct link link = link_labelled(CLIENT, UNCONFINED, WANTS_LABEL);
	struct binder_transaction_data_secctx seen;

	send_oneway(link.client, .flags = TF_CLEAR_BUF);
	seen = expect_label(link, CLIENT);
	free_buffer(link.server, seen.transaction_data);
	CHECK(is_all_zero(POINTER(seen.secctx), sizeof(CLIENT)));
}

CASE(buf_7_without_a_security_module_the_call_fails)
{
	struct link link;

	if (current_label())
		skip("this kernel has labels");
	link = link_open(.node_flags = WANTS_LABEL);
	send_call(link.client, .handle = link.handle);
	expect_error(link.client, BR_FAILED_REPLY, EOPNOTSUPP);
}

int main(int argc, char **argv)
{
	policy_relax_at_exit();
	return test_harness_run(argc, argv);
}
