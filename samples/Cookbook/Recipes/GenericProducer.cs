// A product has the types that its producer declares, whatever it turns out to be. So a producer of object satisfies
// neither a string nor an int parameter (PHD101). Here are three things that do work.
namespace Cookbook.GenericProducer;

public sealed class ExactAttribute : QualifierAttribute;

public sealed class LooseAttribute : QualifierAttribute;

public sealed record Box<T>(T Content);

[Dependent]
public sealed class Apple;

[Dependent]
public sealed class Pear;

public static class Values
{
    // One producer for each type.
    [Producer, Exact]
    public static string Text => "seven";

    [Producer, Exact]
    public static int Number => 7;

    // One of object, whose consumers cast.
    [Producer, Loose]
    public static object Either(InjectionPoint point) => point.Name == "text" ? "eight" : 8;

    // A generic one. It knows T, and its InjectionPoint has the closed type too.
    [Producer]
    public static Box<T> Pack<T>(InjectionPoint point, [Any] IInstance<object> beans, Journal journal)
        where T : class
    {
        journal.Write($"packing {point.Type.GenericTypeArguments[0].Name}");
        return new(beans.Select<T>().Get());
    }
}

[Dependent]
public sealed record ExactUser([Exact] string Text, [Exact] int Number);

[Dependent]
public sealed class LooseUser([Loose] object text, [Loose] object number)
{
    public string Describe() => $"{(string)text} is {(int)number}";
}

[Dependent]
public sealed record BoxUser(Box<Apple> Apple, Box<Pear> Pear);

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await UseAsync<ExactUser>(user => Journal.Write($"{user.Text} is {user.Number}"));
        await UseAsync<LooseUser>(user => Journal.Write(user.Describe()));
        await UseAsync<BoxUser>(user => Journal.Write($"unpacked {user.Apple.Content.GetType().Name} and {user.Pear.Content.GetType().Name}"));
    }
}
