using System.Data.Common;
using System.Reflection;
using System.Text.RegularExpressions;
using Microsoft.SqlServer.TransactSql.ScriptDom;

namespace Phased.Outbox.Tests;

/// <summary>What can be known of SQL Server's statements without a server: the store is led through all its paths, and they are parsed.</summary>
public sealed partial class SqlServerStatementTests : IDisposable
{
    private static readonly Execution Awaited = Execution.Asynchronous();

    private readonly ScriptedSqlServer _server = new();
    private readonly HashSet<MethodInfo> _called = [];
    private Journal _journal;

    public void Dispose() => _server.Dispose();

    [Theory, InlineData(Journal.Off), InlineData(Journal.On)]
    public async Task EveryStatement_IsValidForSqlServer2016AndNamesExactlyItsParameters(Journal journal)
    {
        _journal = journal;
        await RunEveryPathAsync(batch: 2);

        Assert.Empty(typeof(IOutboxStore).GetMethods().Except(_called));
        Assert.All(_server.Commands, command =>
        {
            Assert.Empty(Parse(command.Text));
            var named = Parameter().Matches(command.Text).Select(match => match.Value).Distinct();
            Assert.Equal(command.Parameters.Select(parameter => parameter.ParameterName).Order(), named.Order());
        });

        // The branches that depend on an answer were taken too.
        string[] parts = ["CREATE SCHEMA", "has been replaced", "SET [waits] = 0", "SET [due_at] = NULL", "INSERT INTO [events].[phased_inbox]", "[waits] = 1"];
        var sent = _server.Commands.SelectMany(command => command.Parameters.Select(parameter => $"{parameter.Value}").Append(command.Text)).ToList();
        Assert.All(parts, part => Assert.Contains(sent, text => text.Contains(part, StringComparison.Ordinal)));
        Assert.Equal(journal == Journal.On, sent.Exists(text => text.Contains("INSERT INTO [events].[phased_journal]", StringComparison.Ordinal)));
        Assert.NotEmpty(Parse("SELECT 1 FROM t LIMIT 1 FOR UPDATE SKIP LOCKED"));
    }

    [Theory, InlineData(null), InlineData("it's [odd]")]
    public void Script_InAnySchema_IsValid(string? schema) =>
        Assert.Empty(Parse(SqlDialect.SqlServer.CreateScript(schema) + SqlDialect.SqlServer.CreateJournalScript(schema)));

    [Fact]
    public async Task Statements_ForAnyBatchAndAnyLengthOfText_ShareTheirPlans()
    {
        async Task<List<string>> PlansAsync(int batch)
        {
            _server.Commands.Clear();
            await RunEveryPathAsync(batch);
            return [.. _server.Commands.Select(command => $"{command.Text} {string.Join(',', command.Parameters.Select(p => (p.SqlDbType, p.Size)))}")];
        }

        Assert.Equal(await PlansAsync(batch: 2), await PlansAsync(batch: 5));
    }

    [Fact]
    public async Task Inbox_WhereTheDriverCountsNoRows_TakesNoNewMessageForADuplicate()
    {
        var store = await ConnectAsync();
        _server.Answer = sql => sql.EndsWith("@@ROWCOUNT", StringComparison.Ordinal) ? [[1]] : [];

        Assert.True(await store.TryRecordAsync(Guid.NewGuid(), Awaited));
    }

    [Fact]
    public async Task PollAndClaim_PassOverLockedRows()
    {
        var store = await ConnectAsync();
        _server.Commands.Clear();

        store.Poll();
        store.Claim(new ClaimRequest(new RowRange("ship", 1), 10, From: null));

        Assert.Collection(
            _server.Commands,
            poll => Assert.Contains("READPAST", poll.Text),
            claim => Assert.Matches("(?s)UPDLOCK, READPAST.*OUTPUT", claim.Text));
    }

    private static List<string> Parse(string sql)
    {
        new TSql130Parser(initialQuotedIdentifiers: true).Parse(new StringReader(sql), out var errors);
        return [.. errors.Select(error => $"{error.Message} in {sql}")];
    }

    private static object?[] RowOf(Guid id, long key) => [key, id, id, "ship", "placed", "{}", null, key, (short)1, (short)0, 0, (short)1];

    [GeneratedRegex(@"@phased_\d+")]
    private static partial Regex Parameter();

    private async Task RunEveryPathAsync(int batch)
    {
        var store = await ConnectAsync();
        var text = new string('x', batch);
        StoredRow[] rows = [.. Enumerable.Range(1, batch).Select(key =>
            new StoredRow { Id = Guid.NewGuid(), EventId = Guid.NewGuid(), Observer = text, EventName = text, Payload = text, OrderKey = key })];
        Guid[] ids = [.. rows.Select(row => row.Id)];
        Guid[] heads = [.. Enumerable.Range(0, 2 * batch).Select(_ => Guid.NewGuid())];

        // Each key but the first has a parked head under each of two names. No update finds a row, so that the fallbacks run too.
        _server.Answer = sql => sql switch
        {
            _ when sql.Contains("SET [lease] = 0", StringComparison.Ordinal) => [[1]],
            _ when sql.Contains("MAX([seq])", StringComparison.Ordinal) || sql.StartsWith("SELECT (SELECT COUNT", StringComparison.Ordinal) => [[0L, 0L]],
            _ when sql.StartsWith("SELECT [seq], [id]", StringComparison.Ordinal) && sql.Contains("] r WHERE", StringComparison.Ordinal) => [],
            _ when sql.EndsWith("@@ROWCOUNT", StringComparison.Ordinal) => [[0]],
            _ when sql.Contains("@leased", StringComparison.Ordinal) => [RowOf(Guid.Empty, 1)],
            _ when sql.Contains("CROSS JOIN (SELECT @", StringComparison.Ordinal) =>
                [.. rows.Concat(rows.Skip(1)).Select((row, index) => (object?[])[.. RowOf(heads[index], row.OrderKey!.Value), null, null])],
            _ when sql.StartsWith("SELECT [seq], [id]", StringComparison.Ordinal) => [RowOf(ids[0], 1)],
            _ when sql.StartsWith("SELECT [id] FROM [events].[phased_outbox] WITH (UPDLOCK", StringComparison.Ordinal) =>
                [.. ids.Concat(heads).Select(id => new object[] { id })],
            _ when sql.StartsWith("SELECT [id] FROM [events].[phased_outbox] WHERE", StringComparison.Ordinal) => [[heads[0]]],
            _ when sql.StartsWith("SELECT 1 FROM [events].[phased_inbox] WITH (UPDLOCK", StringComparison.Ordinal) => [[1]],
            _ when sql.StartsWith("SELECT COUNT(*) FROM (", StringComparison.Ordinal) => [[5_000]],
            _ when sql.StartsWith("SELECT CONCAT", StringComparison.Ordinal) => [["shop.events"]],
            _ when sql.Contains("GROUP BY [observer]", StringComparison.Ordinal) => [[text, (short)1, 0L]],
            _ when sql.Contains("ORDER BY [expires_at]", StringComparison.Ordinal) => [.. ids.Select(id => new object[] { id })],
            _ => [],
        };

        await store.CreateTablesAsync(Awaited);
        await store.AppendAsync([new(rows[0] with { OrderKey = null }, DueAt: null, RowStart.Leased)], Awaited);
        await store.AppendAsync([.. rows.Select((row, index) => new NewRow(row, DateTimeOffset.UtcNow, (RowStart)(index % 3)))], Awaited);
        Assert.False(store.TryAppendTo(_server.CreateCommand(), [new(rows[0], DueAt: null, RowStart.Free)]));
        store.AppendCommitTo(_server.CreateCommand(), ids[0]);
        await store.WriteAloneAsync([], [new(rows[0], DueAt: null, RowStart.Free)], () => ValueTask.CompletedTask, Awaited);
        await store.FenceAsync(rows[0], ids[0], Awaited);
        store.DescribeServer();
        await store.TakeBackAsync(ids, Awaited);
        await store.ReadFreeRowsAsync(Awaited);
        await store.BringNearerAsync(ids, TimeSpan.FromMinutes(batch), Awaited);
        store.Poll();
        store.Poll([new RowRange(text, 2)], TimeSpan.FromSeconds(batch));
        store.Ping();
        await store.LocateAsync(Awaited);
        await store.ReplaceAsync([.. rows.Select(row => row.OrderKey!.Value)], [new(rows[0], DateTimeOffset.UtcNow, RowStart.Free)], Awaited);
        store.Claim(new ClaimRequest(new RowRange(text, 1), batch, From: null) { LeftOutEvents = [text] });
        store.Renew(ids);
        await store.LoadAsync(rows[0], Awaited);
        await store.BeginTrialAsync(ids[0], batch, Awaited);
        await store.CompleteAsync(new(rows, []), Awaited);
        await store.CompleteAsync(new([rows[0] with { OrderKey = null }], []), Awaited);
        await store.CompleteAsync(new([], rows), Awaited);
        await store.WritesOnSnapshotAsync(Awaited);
        await store.RequireRecordsAsync(new(rows, []), Awaited);
        await store.RequireRecordsAsync(new([], rows), Awaited);
        await store.HandOnAsync(rows[0], rows[1], Awaited);
        await store.HasRecordAsync(ids[0], Awaited);
        await store.SampleAsync(batch, Awaited);
        store.Settle(ids, ids, [new(ids[0], batch, text, TimeSpan.FromSeconds(batch)), new(ids[0], batch, text, RetryIn: null)]);
        store.PassTurns([new([text, "former"], [.. rows], [.. rows], TakesHeads: true) { Covered = [.. rows], Followers = batch, MostLeaders = 1 }]);
        await store.TryRecordAsync(ids[0], Awaited);
        store.DeleteExpiredRecords();
        store.MarkSlow(ids[0], TimeSpan.FromSeconds(batch));
        await store.IsDeadAsync(ids[0], Awaited);
        await RunOperatorsPathsAsync(store, rows);
    }

    private static async Task RunOperatorsPathsAsync(IOutboxStore store, StoredRow[] rows)
    {
        var (id, text, ids) = (rows[0].Id, rows[0].Observer, Array.ConvertAll(rows, row => row.Id));
        var broad = new RowFilter { Above = id, Below = id, EventNames = [text], Word = text, AsOf = DateTimeOffset.UtcNow, LastSeq = 1, StartedHere = ids };
        RowFilter[] filters =
        [
            new(), broad with { Ids = ids }, broad with { SubjectKey = text }, broad with { CausedBy = id }, broad with { EventId = id },
            broad with { State = DeliveryState.Blocked, WaitsFor = id }, broad with { State = DeliveryState.Dead, EventId = id },
            broad with { Observers = [text, "former"] }, .. Enum.GetValues<DeliveryState>().Select(state => broad with { State = state }),
        ];
        foreach (var (index, filter) in filters.Index())
        {
            await store.ReadDeliveriesAsync(filter, new(rows.Length, Window: 9) { NewestFirst = index % 2 == 0, IsBrief = index % 3 == 0 }, Awaited);
            await store.CountDeliveriesAsync(filter, Awaited);
        }

        await store.ReadOverviewAsync(ids, Awaited);
        await store.ReadTextAsync(rows[0], Awaited);
        await store.ReadHeadAsync(orderKey: 1, text, Awaited);
        foreach (var state in new[] { DeliveryState.Dead, DeliveryState.Retrying, DeliveryState.Scheduled })
        {
            store.Retry(rows, state, (await store.ReadMarkAsync(Awaited)).Now);
            store.Discard(rows, state, DateTimeOffset.UtcNow);
        }
    }

    /// <summary>Has the outbox make its store, by asking for its status.</summary>
    private async Task<IOutboxStore> ConnectAsync()
    {
        var source = new Source(_server, _called, _journal);
        await using var services = new ServiceCollection().AddEvents().AddOutboxSource(_ => source).Services.BuildServiceProvider();
        _server.Answer = sql => sql.StartsWith("SELECT due.n", StringComparison.Ordinal) ? [[0, 0, null, null, 0L]] : [];
        await services.GetRequiredService<OutboxAdmin>().GetStatusAsync();
        return source.Store!;
    }

    /// <summary>Notes which members of the store are called.</summary>
    public class Spy : DispatchProxy
    {
        public (IOutboxStore Store, HashSet<MethodInfo> Called) Target { get; set; }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            Target.Called.Add(targetMethod!);
            return targetMethod!.Invoke(Target.Store, args);
        }
    }

    private sealed class Source(DbConnection server, HashSet<MethodInfo> called, Journal journal) : OutboxConnection, IOutboxSource
    {
        public string Name => "scripted";

        public OutboxOptions Options { get; } = new() { RunWorker = false };

        public IOutboxStore? Store { get; private set; }

        public override DbConnection DbConnection => server;

        public override OutboxLayout Layout { get; } = new(SqlDialect.SqlServer, new(Table("phased_outbox"), Table("phased_inbox"), Quote)
        {
            Journal = journal == Journal.On ? new(Table("phased_journal"), Table("phased_inbox"), Quote) : null,
        });

        public OutboxConnection Connect(IServiceProvider scope) => this;

        public string Explain(Exception failure) => failure.ToString();

        public IOutboxStore Adapt(IOutboxStore store)
        {
            Store = DispatchProxy.Create<IOutboxStore, Spy>();
            ((Spy)Store).Target = (store, called);
            return Store;
        }

        public override ValueTask OpenAsync(Execution execution) => ValueTask.CompletedTask;

        public override void Close()
        {
        }

        private static string Quote(string name) => $"[{name}]";

        private static TableLayout Table(string name) => new(name, "events", $"[events].[{name}]");
    }
}
