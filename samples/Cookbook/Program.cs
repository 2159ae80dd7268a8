using Cookbook;

var recipes = Recipe.All.Where(recipe => args.Length == 0 || args.Contains(recipe.Name, StringComparer.OrdinalIgnoreCase)).ToList();
if (recipes.Count < args.Length)
{
    Console.Error.WriteLine($"Name no recipe, to run all, or some of these: {string.Join(", ", Recipe.All.Select(recipe => recipe.Name))}");
    return 1;
}

foreach (var recipe in recipes)
{
    Console.WriteLine(recipe.Name);
    foreach (var line in await recipe.RunAsync())
    {
        Console.WriteLine($"    {line}");
    }
}

return 0;
