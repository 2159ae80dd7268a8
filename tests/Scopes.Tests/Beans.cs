using System.Collections.Concurrent;
using Microsoft.AspNetCore.Mvc;

namespace Phased.HttpScopes.Tests;

public interface IVisitor
{
    string Name { get; set; }
}

public interface IDraft
{
    string Add(string word);
}

public sealed class Journal
{
    public ConcurrentQueue<string> Lines { get; } = new();

    public ConcurrentQueue<(string What, ScopeEvent Event)> Events { get; } = new();

    public void Write(string line) => Lines.Enqueue(line);
}

/// <summary>It cannot be proxied, and the container would like to dispose it.</summary>
[SessionScoped]
public sealed class Cart(Journal journal, IHttpContextAccessor http) : IDisposable
{
    private readonly ConcurrentQueue<string> _items = new();

    public string Add(string item)
    {
        _items.Enqueue(item);
        return string.Join(' ', _items);
    }

    public void Dispose() => journal.Write($"cart ends: {string.Join(' ', _items)}{(http.HttpContext is null ? "" : " in a request")}");
}

[SessionScoped]
public sealed class Visitor : IVisitor
{
    public string Name { get; set; } = "nobody";

    public void On([Observes] Renamed e) => Name = e.Name;

    [PreDestroy]
    public void End()
    {
        if (Name == "faulty")
        {
            throw new FormatException();
        }
    }
}

public sealed record Renamed(string Name);

[ConversationScoped]
public sealed class Draft(Journal journal, IVisitor visitor, IInstance<Ticket> ticket) : IDraft
{
    private readonly List<string> _words = [];

    public string Add(string word)
    {
        _words.Add(word);
        return string.Join(' ', _words);
    }

    [PreDestroy]
    public async Task EndAsync()
    {
        await Task.Yield();
        if (_words is ["signed", ..])
        {
            _words.Add($"by {visitor.Name} {ticket.Get().State}");
        }

        journal.Write($"draft ends: {string.Join(' ', _words)}");
    }
}

[RequestScoped]
public class Ticket
{
    public virtual Guid Id { get; } = Guid.NewGuid();

    public virtual string State { get; set; } = "open";

    [PreDestroy]
    public void End() => State = "closed";
}

/// <summary>Holds a bean of each shorter scope.</summary>
[ApplicationScoped]
public sealed record Desk(Ticket Ticket, IVisitor Visitor, IDraft Draft, IConversation Conversation, ISessionScope Session);

public static class ScopeWatcher
{
    public static void On([Observes] ScopeEvent e, EventMetadata metadata, Journal journal) => journal.Events.Enqueue((
        metadata.Qualifiers.Any(q => q is InitializedAttribute) ? "started" : metadata.Qualifiers.Any(q => q is DestroyedAttribute) ? "ended" : "ending", e));
}

[ApiController]
public sealed class CartController(Cart cart) : ControllerBase
{
    [HttpGet("/mvc/{item}")]
    public string Add(string item) => cart.Add(item);
}
