using System.Data.Common;
using System.Net.Sockets;
using System.Transactions;
using Dapper;
using Microsoft.EntityFrameworkCore.ChangeTracking;
using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Oracle.Tests;

/// <summary>
/// Runs a random program as a careless but honest user would. It catches every error and goes on, but it forgets its
/// entities after a rollback, as EF demands, and it announces each change before it makes the next.
/// </summary>
public sealed class Interpreter
{
    private readonly App _app;
    private readonly Writer _writer;
    private readonly Blocks _blocks;
    private readonly int _takenId = Ledger.NewId();
    private bool _needsFences;

    public Interpreter(App app)
    {
        _app = app;
        _writer = new Writer(app.Script, Ledger);
        _blocks = new Blocks(app, RunAsync);
    }

    public Ledger Ledger { get; } = new();

    /// <summary>Returns false if the action failed in a way that a program can cause.</summary>
    private async Task<bool> TryAsync(Func<Task> action)
    {
        try
        {
            await action();
            return true;
        }
        catch (Exception e) when (e is PlannedException or TransientException or InvalidOperationException or DbException or DbUpdateException
            or TransactionException or RetryLimitExceededException or IOException or SocketException)
        {
            Ledger.Errors.Add(e.GetBaseException().Message);
            return false;
        }
    }

    public async Task RunAsync(RandomProgram program)
    {
        _needsFences = _app.Database.Store == Store.MariaDb && HasSeparateBlock(program.Steps);
        int[] items = [Ledger.NewId(), Ledger.NewId()];
        await using (var connection = _app.Database.CreateConnection())
        {
            await connection.ExecuteAsync($"insert into items values {string.Join(", ", items.Append(_takenId).Select(id => $"({id}, '', 0)"))}");
        }

        await using var scope = _app.Services.CreateAsyncScope();
        await using var made = _app.Setup.UsesFactory ? await _app.Services.GetRequiredService<IDbContextFactory<ShopDb>>().CreateDbContextAsync() : null;
        if (!_app.Setup.AddsContextFirst)
        {
            // Phased then learns of a factory's context at its first use, which must not be hidden in another async method.
            made?.Database.GetDbConnection();
        }

        var unit = new Unit(scope.ServiceProvider, made ?? scope.ServiceProvider.GetRequiredService<ShopDb>(), program.Manner);
        unit.Items.AddRange(items);
        await RunAsync([.. program.Steps, new Save(Fault.None)], new Place(unit, Source: null));
    }

    private static bool HasSeparateBlock(Step[] steps) => steps.OfType<Block>().Any(block => block.IsSeparate || HasSeparateBlock(block.Steps));

    private static async Task ResolveAsync(Unit unit, EntityEntry entry, Resolving how)
    {
        var stored = how is Resolving.Overwrite or Resolving.Force ? await unit.ReadAsync(entry) : null;
        switch (how)
        {
            case Resolving.Clear:
                unit.Clear();
                break;
            case Resolving.Detach:
                entry.State = EntityState.Detached;
                break;
            case Resolving.Force when stored is not null:
                entry.OriginalValues.SetValues(stored);
                break;
            case Resolving.Overwrite when stored is not null && entry.State == EntityState.Modified:
                entry.OriginalValues.SetValues(stored);
                entry.CurrentValues.SetValues(stored);
                await unit.SaveAsync();
                break;
            default:
                await unit.ReloadAsync(entry);
                break;
        }
    }

    /// <summary>What EF accepted in a save that then rolled back is not in the database, though it looks unchanged.</summary>
    private static void ForgetAccepted(Unit unit)
    {
        foreach (var entry in unit.Db.ChangeTracker.Entries().Where(entry => entry.State == EntityState.Unchanged).ToList())
        {
            entry.State = EntityState.Detached;
        }
    }

    private static async Task RunSavepointStepAsync(Step step, Place place)
    {
        var (unit, savepoints) = (place.Unit, place.Savepoints);
        switch (step)
        {
            case Savepoint(var name):
                await unit.SavepointAsync(name);
                savepoints.Add(name);
                break;
            case RollbackTo(var name) when savepoints.LastIndexOf(name) is >= 0 and var index:
                await unit.RollbackToAsync(name);
                unit.Clear();
                savepoints.RemoveRange(index + 1, savepoints.Count - index - 1);
                break;
            case Release(var name) when savepoints.LastIndexOf(name) is >= 0 and var index:
                await unit.ReleaseAsync(name);
                savepoints.RemoveRange(index, savepoints.Count - index);
                break;
        }
    }

    private async Task RunAsync(Step[] steps, Place place)
    {
        foreach (var step in steps)
        {
            if (_needsFences)
            {
                InsertFence();
            }

            if (!await TryAsync(() => RunAsync(step, place)) && place.Source is null)
            {
                ForgetAccepted(place.Unit);
            }
        }
    }

    /// <summary>
    /// InnoDB answers an update of a missing row by locking the gap up to the next row. With no such row, a separate
    /// transaction could insert nothing, and the program would wait for itself.
    /// </summary>
    private void InsertFence()
    {
        using var outside = new TransactionScope(TransactionScopeOption.Suppress);
        using var connection = _app.Database.CreateConnection();
        connection.Execute($"insert into items values ({Ledger.NewId()}, '', 0)");
    }

    private async Task RunAsync(Step step, Place place)
    {
        var unit = place.Unit;
        if (unit.Plain is not null && step is not (Write or FailingStatement))
        {
            return;
        }

        switch (step)
        {
            case Write write:
                await SaveRaisedBeforeAsync(write, place);
                await _writer.WriteAsync(write, place);
                break;
            case Save(var fault):
                await WithFaultAsync(fault, () => SaveAsync(unit));
                break;
            case SaveWithoutAccepting:
                await unit.SaveWithoutAcceptingAsync();
                unit.Db.ChangeTracker.AcceptAllChanges();
                break;
            case FailingSave:
                await SaveWithClashAsync(unit);
                break;
            case FailingStatement:
                await unit.ExecuteAsync($"insert into items values ({_takenId}, '', 0)");
                break;
            case Conflict(var slot, var how) when unit.ItemIn(slot) is { } item:
                await unit.ExecuteAsync($"update items set version = version + 1 where id = {item}");
                await SaveOrResolveAsync(place, how);
                break;
            case Redo redo:
                await RedoAsync(redo, place);
                break;
            case Discard(var slot, var how) when unit.EntryOf(unit.ItemIn(slot)) is { } entry:
                await ResolveAsync(unit, entry, how);
                break;
            case Savepoint or RollbackTo or Release when place.HasSavepoints:
                await RunSavepointStepAsync(step, place);
                break;
            case Block block:
                await WithFaultAsync(block.Fault, () => _blocks.RunAsync(block, place));
                break;
        }
    }

    /// <summary>A fire announces all that has changed since the one before, and cannot know that an entity will speak for some of it.</summary>
    private static async Task SaveRaisedBeforeAsync(Write write, Place place)
    {
        var fires = write.Announcing != Announcing.Raise || write.Writing is Writing.Statement or Writing.ObserversStatement;
        if (fires && place.Unit is { HasRaised: true, Plain: null })
        {
            await SaveAsync(place.Unit);
        }
    }

    private static Task SaveAsync(Unit unit)
    {
        unit.HasRaised = false;
        return unit.SaveAsync();
    }

    /// <summary>Returns false if there was a conflict.</summary>
    private static async Task<bool> SaveOrResolveAsync(Place place, Resolving how)
    {
        try
        {
            await SaveAsync(place.Unit);
            return true;
        }
        catch (DbUpdateConcurrencyException conflict)
        {
            if (place.Source is null)
            {
                ForgetAccepted(place.Unit);
            }

            await ResolveAsync(place.Unit, conflict.Entries[0], how);
            return false;
        }
    }

    private async Task SaveWithClashAsync(Unit unit)
    {
        var clash = unit.Db.Add(new Item { Id = _takenId });
        try
        {
            await SaveAsync(unit);
        }
        finally
        {
            clash.State = EntityState.Detached;
        }
    }

    private async Task RedoAsync(Redo redo, Place place)
    {
        var (unit, write) = (place.Unit, redo.Write with { Writing = Writing.Update, Observing = Observing.AfterOnly });
        await SaveRaisedBeforeAsync(write, place);
        if (unit.ItemIn(write.Slot) is not { } id || await unit.FindAsync(id) is null)
        {
            return;
        }

        await unit.ExecuteAsync($"update items set version = version + 1 where id = {id}");
        Claim[] claims = [];
        async Task<bool> AttemptAsync()
        {
            var entry = unit.EntryOf(id);
            var isStillMade = claims is [var first, ..] && entry?.Entity.History.Split(' ').Contains($"{first.Change}") == true;
            claims = isStillMade ? await Writer.AnnounceAsync(claims, unit, entry!.Entity) : await _writer.WriteAsync(write with { Slot = SlotOf(unit, id) }, place);
            return await SaveOrResolveAsync(place, redo.Resolving == Resolving.Overwrite ? Resolving.Reload : redo.Resolving);
        }

        var isDone = false;
        await WithFaultAsync(redo.Fault, async () =>
        {
            for (var round = 0; round < 3 && !isDone; round++)
            {
                // In a transaction only the whole can be tried again.
                await (place.Source is null ? unit.InStrategyAsync(async () => isDone = await AttemptAsync()) : Task.FromResult(isDone = await AttemptAsync()));
            }
        });
    }

    private static int SlotOf(Unit unit, int item) => unit.Items.Count - 1 - unit.Items.IndexOf(item);

    private async Task WithFaultAsync(Fault fault, Func<Task> work)
    {
        if (fault == Fault.None)
        {
            await work();
            return;
        }

        _app.Faults.Plan(fault);
        try
        {
            await work();
        }
        finally
        {
            _app.Faults.Plan(Fault.None);
        }
    }
}
