using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;

namespace Phased.Tests.Library;

public static class LibraryServices
{
    public static EventsBuilder AddLibrary(this IServiceCollection services) =>
        services.AddSingleton<Desk>().AddSingleton<Printer>().AddSingleton<Dock>().AddEvents();
}

public interface IAudited;

[EventName("book.lent")]
public sealed record BookLent(string? Refusal = null) : IAudited;

public sealed record MemberJoined;

public sealed record PrintRequested(Task Paper);

public sealed record Envelope<T>(T Content);

[EventName("nobody.hears")]
public sealed record Unheard;

public static class Books
{
    public sealed record Added;
}

public static class Shelves
{
    public sealed record Added;
}

public sealed class BranchAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;
}

/// <summary>Notes the order of its calls. The priorities go against the names, so that sorting by name would show.</summary>
public sealed class Desk
{
    public ConcurrentQueue<string> Calls { get; } = new();

    public void Stamp([Observes(Priority = 1)] BookLent e) => Note();

    public void Audit([Observes] IAudited e) => Note();

    public void Check([Observes(During = TransactionPhase.BeforeCompletion)] BookLent e)
    {
        Note();
        if (e.Refusal is not null)
        {
            throw new InvalidOperationException(e.Refusal);
        }
    }

    public void Tidy([Observes(During = TransactionPhase.AfterCompletion, Priority = 10)] BookLent e) => Note();

    public void HandOver([Observes(During = TransactionPhase.AfterSuccess)] BookLent e) => Note();

    public void Close([Observes(During = TransactionPhase.AfterCompletion)] BookLent e) => Note();

    public void Reshelve([Observes(During = TransactionPhase.AfterFailure)] BookLent e) => Note();

    public void Greet([Observes, Branch("<b>North</b>")] MemberJoined e) => Note();

    public void Open<T>([Observes] Envelope<T> e) => Note();

    public void Count([Observes] Books.Added e) => Note();

    public void Count([Observes] Shelves.Added e) => Note();

    private void Note([System.Runtime.CompilerServices.CallerMemberName] string method = "") => Calls.Enqueue($"Desk.{method}");
}

public sealed class Printer : IDisposable
{
    /// <summary>Released once for each call that has begun.</summary>
    public SemaphoreSlim Started { get; } = new(0);

    public Task Print([ObservesAsync] PrintRequested e, CancellationToken token)
    {
        Started.Release();
        return e.Paper.WaitAsync(token);
    }

    public void Dispose() => Started.Dispose();
}
