// A request-scoped product is made at its first use, and its disposer runs when the request ends.
// The long-lived bean that injects it holds a proxy, which finds the card of the current request.
namespace Cookbook.DisposedProduct;

public interface ICard
{
    int Number { get; }
}

public sealed record Card(int Number) : ICard;

public sealed class GreetingAttribute : QualifierAttribute;

[ApplicationScoped]
public sealed class Cards(Journal journal)
{
    private int _made;

    [Producer, RequestScoped, Greeting]
    public ICard Make()
    {
        var card = new Card(Interlocked.Increment(ref _made));
        journal.Write($"hello, card {card.Number}");
        return card;
    }

    public void Discard([Disposes, Greeting] ICard card) => journal.Write($"goodbye, card {card.Number}");
}

[ApplicationScoped]
public sealed class Reception([Greeting] ICard card, Journal journal)
{
    public string Greet()
    {
        journal.Write("request arrived");
        journal.Write($"using card {card.Number}");
        return $"card {card.Number}";
    }
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app) => app.MapGet("/greet", (Reception reception) => reception.Greet());

    protected override async Task ShowAsync()
    {
        await GetAsync("/greet");
        await GetAsync("/greet");
    }
}
