// Three ways for a producer to choose an implementation. The factory is session-scoped, but its products are dependent.
// Were HelloCard a bean of type ICard, it would compete with the unqualified producer (PHD102); [Typed] prevents that.
namespace Cookbook.ChoosingProducers;

public enum Tone { Hello, Hi }

public interface ICard
{
    string Message { get; }
}

public sealed class GreetingAttribute(Tone tone) : QualifierAttribute
{
    public Tone Tone { get; } = tone;
}

public sealed class KeepsakeAttribute : QualifierAttribute;

[RequestScoped, Typed(typeof(HelloCard))]
public sealed class HelloCard : ICard
{
    public string Message { get; private set; } = "Hello";

    [PreDestroy]
    public void Shred() => Message = "shredded";
}

public sealed class HiCard : ICard
{
    public string Message => "Hi";
}

[SessionScoped]
public sealed class Cards
{
    public Tone Preferred { get; set; }

    // By the state of the factory.
    [Producer]
    public ICard Choose() => Preferred == Tone.Hello ? new HelloCard() : new HiCard();

    // By qualifier.
    [Producer, Greeting(Tone.Hello)]
    public ICard Hello() => new HelloCard();

    [Producer, Greeting(Tone.Hi)]
    public ICard Hi() => new HiCard();

    // [New] gives a card that lives as long as its consumer, not the request's own.
    [Producer, Keepsake]
    public ICard Keepsake([New] HelloCard card) => card;
}

[SessionScoped]
public sealed record Album([Keepsake] ICard Card);

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app)
    {
        app.MapGet("/card", (ICard card) => card.Message);
        app.MapGet("/prefer/{tone}", (Tone tone, Cards cards) => $"{cards.Preferred = tone} preferred");
        app.MapGet("/both", ([Greeting(Tone.Hello)] ICard hello, [Greeting(Tone.Hi)] ICard hi) => $"{hello.Message}, {hi.Message}");
        app.MapGet("/album", (Album album, HelloCard own) => $"{album.Card.Message}, the request's own: {album.Card == own}");
    }

    protected override async Task ShowAsync()
    {
        await GetAsync("/card");
        await GetAsync("/prefer/Hi");
        await GetAsync("/card");
        await GetAsync("/both");
        await GetAsync("/album");
        await GetAsync("/album");
    }
}
