// One qualifier with a member tells two implementations apart.
// With no qualifiers at all, each parameter is ambiguous (PHD102). With them only on the classes, it is unsatisfied (PHD101).
namespace Cookbook.QualifierValues;

public enum Tone { Hello, Hi }

public interface ICard
{
    string Message { get; }
}

public sealed class GreetingAttribute(Tone tone) : QualifierAttribute
{
    public Tone Tone { get; } = tone;
}

[Dependent, Greeting(Tone.Hello)]
public sealed class HelloCard : ICard
{
    public string Message => "Hello";
}

[Dependent, Greeting(Tone.Hi)]
public sealed class HiCard : ICard
{
    public string Message => "Hi";
}

[RequestScoped]
public sealed class Reception([Greeting(Tone.Hello)] ICard formal, [Greeting(Tone.Hi)] ICard casual)
{
    public string Greet() => $"{formal.Message}, {casual.Message}";
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app) => app.MapGet("/greet", (Reception reception) => reception.Greet());

    protected override Task ShowAsync() => GetAsync("/greet");
}
